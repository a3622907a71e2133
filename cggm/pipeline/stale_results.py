"""The results of an earlier run's traits or second study, which would pass for this run's."""

from collections.abc import Iterable
from pathlib import Path

from cggm.export.captions import REPLICATION_CAPTIONS, TRAIT_CAPTIONS
from cggm.export.columns import REPLICATION_COLUMNS, TRAIT_COLUMNS
from cggm.settings.definitions import Settings

TRAIT_RECORD = "account.json"  # the file of the `TraitRecord`


def stale_results(settings: Settings, outdir: Path) -> list[list[Path]]:
    """Return the files of each stage that these settings lack.

    The last of each list is an intermediate file, which shows that cggm wrote the others.
    """

    def results(tables: Iterable[str], plots: Iterable[str]) -> list[Path]:
        pictures = [f"plots/{name}.{ending}" for name in plots for ending in ("png", "pdf")]
        return [outdir / name for name in (*(f"tables/{name}.tsv" for name in tables), *pictures)]

    stages = []
    if not settings.traits:
        others = [outdir / "trait_model.npz", outdir / "work/traits" / TRAIT_RECORD]
        stages.append(results(TRAIT_COLUMNS, TRAIT_CAPTIONS) + others)
    if not settings.replication.expression:
        record = outdir / "work/replication/replication_modules.parquet"
        stages.append([*results(REPLICATION_COLUMNS, REPLICATION_CAPTIONS), record])
    return stages


def remove_stale_results(settings: Settings, outdir: Path) -> None:
    """Delete them. The job that writes the final summary calls this, with all the settings."""
    for paths in stale_results(settings, outdir):
        if paths[-1].is_file():
            for path in paths:
                path.unlink(missing_ok=True)
