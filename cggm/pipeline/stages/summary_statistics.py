"""The stage that writes the test of every cis pair. It needs only the prepared study."""

import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from cggm._util.account import Account
from cggm._util.files import atomic_write
from cggm._util.progress import stage
from cggm._util.records import as_plain
from cggm.errors import InputError
from cggm.pipeline.job import Job, Stage, Workplace
from cggm.pipeline.result_folder import ResultFolder
from cggm.settings.definitions import Settings
from cggm.settings.fields import AUTO, Auto
from cggm.summary import SummaryPart

if TYPE_CHECKING:
    from cggm.study.trial import Trial

ARCHIVE = "work/summary_statistics.zip"

_PAIR_SECONDS = 5e-7
_NO_PAIRS = (
    "summary_statistics is true, but no gene has a SNP within cis_window. Give the genes' "
    "positions in `annotation`, or turn it off."
)


@dataclass(frozen=True)
class WriteStatistics(Job):
    rule = "summary_statistics"
    doing = "Writing the summary statistics"
    replaces_results = True

    cis_window: int | Auto
    packs_files: bool = False  # for a storage provider

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(settings.cis_window)]

    def before(self, folder: ResultFolder) -> None:
        """The earlier run may have had other chromosomes."""
        super().before(folder)
        folder.remove(_files(folder.latest_summary().get(SUMMARY_STATISTICS.name)))

    def run(self, place: Workplace) -> None:
        from cggm.export.summary_statistics import write_summary_statistics

        outdir, study = place.outdir, place.study()
        with stage("of the summary statistics"):
            window = study.cis_window(self.cis_window)
            written = write_summary_statistics(study, window, outdir, place.threads)
        if not written.pairs:
            raise InputError(_NO_PAIRS)
        if self.packs_files:
            _pack(written.files, outdir)
        part = SummaryPart({SUMMARY_STATISTICS.name: as_plain(written)}, [], {}, {})
        part.save(outdir / SUMMARY_STATISTICS.summary_part)


def _files(field: Any) -> list[str]:
    return field["files"] if field else []


def _pack(names: list[str], outdir: Path) -> None:
    with atomic_write(outdir / ARCHIVE) as temporary, zipfile.ZipFile(temporary, "w") as packed:
        for name in names:
            packed.write(outdir / name, name)
            (outdir / name).unlink()


def _check(settings: Settings, study: "Trial", account: Account) -> float:
    from cggm.study.linkage import USUAL_WINDOW
    from cggm.study.places import ranges_within

    if not study.genes.key.isin(set(study.tried_snps.key) - {""}).any():
        raise InputError(_NO_PAIRS)
    window = USUAL_WINDOW if settings.cis_window == AUTO else settings.cis_window
    first, stop = ranges_within(study.genes, study.tried_snps, window).T
    return _PAIR_SECONDS * (stop - first).sum() * study.snps / len(study.tried_snps)


SUMMARY_STATISTICS = Stage(
    name="summary_statistics",
    jobs=(WriteStatistics,),
    is_wanted=lambda settings: settings.summary_statistics,
    check=_check,
    unnamed_results=_files,
)
