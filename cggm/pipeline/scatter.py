"""How many stretches of the genome each scan outside the fit is scattered over, a job for each.

A cluster then shares a large study's scans, and a killed run keeps those that have ended. Each job
must read the study afresh, so a scan is scattered only as far as its work repays that.
"""

from typing import NamedTuple

from cggm.errors import InputError
from cggm.pipeline.study_size import StudySize
from cggm.settings.definitions import Settings
from cggm.settings.sections import certain_permutations

NAME = "stretches"  # as in `--set-scatter stretches=4`
_OPERATIONS_PER_JOB = 2e13
_MOST_STRETCHES = 20  # each has whole chromosomes
# The work of each scan, where that of every gene at every SNP is 1.
_DISTANT_SCANS = 2.25
_MODULE_SCANS = 0.4


class Stretches(NamedTuple):
    """1 means that the scan is not scattered."""

    distant: int = 1
    modules: int = 1
    shuffles: int = 1

    @classmethod
    def of(cls, size: StudySize, settings: Settings, given: int | None = None) -> "Stretches":
        """By the study's size, unless a number is `given`. No result depends on it."""
        if given is not None and given < 1:
            raise InputError(f"--set-scatter {NAME}={given}: give 1 or more.")

        def count(scans: float) -> int:
            affordable = int(scans * size.scan_operations / _OPERATIONS_PER_JOB)
            return given or min(max(affordable, 1), _MOST_STRETCHES)

        wanted = settings.confidence.permutations
        shuffles = min(
            count(wanted if isinstance(wanted, int) else 1), certain_permutations(wanted)
        )
        return cls(count(_DISTANT_SCANS), count(_MODULE_SCANS), max(shuffles, 1))
