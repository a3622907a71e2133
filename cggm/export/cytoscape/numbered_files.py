"""Replacing an earlier run's files in `modules/` and `loci/`, but never the user's own."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cggm._util.checksums import checksum
from cggm._util.files import read_json, write_json
from cggm.errors import InputError

# As paths in the outdir.
MODULE_GRAPHML = "modules/module_{:04}.graphml"
MODULE_CX2 = "modules/module_{:04}.cx2"
LOCUS_CX2 = "loci/locus_{:04}.cx2"
KINDS = MODULE_GRAPHML, MODULE_CX2, LOCUS_CX2
RECORD = "module_files.json"  # their checksums, by the file's name

_FOLDERS = {"module": "modules", "locus": "loci"}
_NAME = re.compile(r"module_\d{4,}\.graphml|(module|locus)_\d{4,}\.cx2")
_HEAD_BYTES = 16_000  # enough to hold a file's declarations
_NODE_KEYS = "type", "label", "module"


def recorded_files(record: Path) -> list[str]:
    """The files that were written with this record, as paths in the outdir."""
    return [f"{_FOLDERS[name.split('_')[0]]}/{name}" for name in read_json(record)]


@contextmanager
def replacing(outdir: Path, names: list[str], record: Path, shown: str = "") -> Iterator[None]:
    """Remove an earlier run's files, for the enclosed code to write those with these `names`.

    Their checksums are saved in `record` on exit, so that the next run removes only unedited files.
    If `outdir` holds copies, `shown` is where the user has the files.
    """
    folders, paths = [outdir / name for name in _FOLDERS.values()], [outdir / n for n in names]
    for folder in folders:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, where a folder is needed. Move it.")
    for name, path in zip(names, paths, strict=True):
        if path.exists() and not _written_by_cggm(path):
            place = f"{shown or outdir}/{name}"
            raise InputError(f"{place} was not written by cggm, and would be replaced. Move it.")
    # Without a record, as after a killed job, only a file's content says whose it is.
    checksums = read_json(record) if record.is_file() else None
    for folder in folders:
        folder.mkdir(parents=True, exist_ok=True)
        for path in filter(_written_by_cggm, folder.iterdir()):
            if checksums is None or checksums.get(path.name) == checksum(path):
                path.unlink()
    record.unlink(missing_ok=True)
    yield
    write_json(record, {path.name: checksum(path) for path in paths})


def _written_by_cggm(path: Path) -> bool:
    """Whether a file has the name and the header of one of ours.

    Ours name the file in their header, so a renamed copy counts as the user's.
    """
    if not _NAME.fullmatch(path.name) or path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES).decode("utf-8", "replace")
    if path.suffix == ".cx2":
        return f'"networkAttributes":[{{"file":"{path.name}"' in head
    marks = [f'attr.name="{key}"' for key in _NODE_KEYS]
    return all(mark in head for mark in [*marks, f'edgedefault="directed" id="{path.stem}"'])
