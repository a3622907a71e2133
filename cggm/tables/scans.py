"""What passes between the jobs of a scan that is scattered over stretches of the genome."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cggm.tables.fields import Frames

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(kw_only=True)
class CisFindings(Frames):
    """The cis test and its signals, which the scan for distant effects is given."""

    folder = "work/stretches/cis"

    genes: DataFrame  # as in `CisTest`
    members: DataFrame  # of each `signal`'s set: `j`, `i`, `probability`, `purity` and `q_value`


@dataclass(kw_only=True)
class DistantPeaks(Frames):
    """Of some blocks of the genome."""

    folder = "distant"

    peaks: DataFrame  # `j`, `chromosome`, the best SNP `i`, its `evidence`, and whether `denoised`
    nulls: DataFrame  # the `evidence` of each shuffled gene's `copy` on a `chromosome`


@dataclass(kw_only=True)
class ModuleCandidates(Frames):
    """Of some blocks of the genome."""

    folder = "modules"

    candidates: DataFrame  # `test`, `module`, a SNP `i`, and the share of it that is `explained`
