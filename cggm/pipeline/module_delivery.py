"""Getting `modules/` and `loci/` into a storage provider, which delivers only what rules name.

The number of files is not known beforehand, and a `directory()` output would have Snakemake
delete the user's files in those folders. So `graphs` packs the files, and `store_modules` stores
each. The summary statistics, with a file for each chromosome, go the same way.
"""

import tempfile
import zipfile
from itertools import count, takewhile
from pathlib import Path
from typing import TYPE_CHECKING

from cggm._util.files import atomic_write, read_json, write_json
from cggm.export.cytoscape.numbered_files import KINDS, RECORD, recorded_files, replacing
from cggm.pipeline.terminal.logs import logged

if TYPE_CHECKING:
    from cggm.pipeline.plan import Plan
    from cggm.pipeline.storage import Storage


def pack_modules(outdir: Path, record: Path, archive: Path) -> None:
    """Move the numbered files that `graphs` has just written into `archive`."""
    names = recorded_files(record)
    with atomic_write(archive) as temporary, zipfile.ZipFile(temporary, "w") as packed:
        for name in names:
            packed.write(outdir / name, name, zipfile.ZIP_DEFLATED, compresslevel=1)
    for name in names:
        (outdir / name).unlink()


def store_modules(plan: "Plan", archive: str, statistics: list[str], log: str) -> None:
    """The `store_modules` job. It ends the run in the storage, which other jobs cannot reach.

    `statistics` has the archive of the summary statistics, if there are any.
    """
    record = plan.path("work", RECORD)
    try:
        with logged(log):
            deliver_modules(plan.storage, Path(archive), plan.path(), record)
            for packed in statistics:
                _deliver_all(plan, packed)
            plan.finish_in_storage()
    except SystemExit:
        # On a cluster this runs in a thread of Snakemake's, which would never learn of an exit.
        raise RuntimeError(f"The modules were not stored; see {log}.") from None


def _deliver_all(plan: "Plan", archive: str) -> None:
    with zipfile.ZipFile(archive) as packed:
        for name in packed.namelist():
            with tempfile.TemporaryDirectory() as scratch:
                plan.storage.store(Path(packed.extract(name, scratch)), plan.path(name))


def deliver_modules(storage: "Storage", archive: Path, outdir: str, record: str) -> None:
    """Store the archive's files in `outdir`, in place of an earlier run's.

    The stored files are changed as `replacing` changes copies of them, so the user's own are as
    safe as in a local folder. `record` is where their checksums are stored for the next run.
    """

    def fetch(name: str) -> Path:
        return storage.fetch(f"{outdir}/{name}")

    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(archive) as packed:
        copies, checksums = Path(scratch), Path(scratch, RECORD)
        names = set(packed.namelist())
        if (earlier := storage.fetch(record)).is_file():
            write_json(checksums, read_json(earlier))
            names |= set(recorded_files(earlier))
        for kind in KINDS:  # those of a run that left no record are numbered without a gap
            names |= set(takewhile(lambda name: fetch(name).is_file(), map(kind.format, count(1))))
        stored = {name: path for name in names if (path := fetch(name)).exists()}
        for name, path in stored.items():
            ordinary = path.is_file() and not path.is_symlink()  # anything else is the user's
            (copies / name).parent.mkdir(exist_ok=True)
            (copies / name).write_bytes(path.read_bytes() if ordinary else b"")

        with replacing(copies, packed.namelist(), checksums, storage.address(outdir)):
            packed.extractall(copies)

        for name in stored:
            if not (copies / name).exists():
                storage.remove(f"{outdir}/{name}")
        for name in packed.namelist():
            storage.store(copies / name, f"{outdir}/{name}")
        storage.store(checksums, record)
