"""Replacing an earlier run's files in `modules/`, while leaving the user's own files alone."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cggm._util.checksums import checksum
from cggm._util.files import read_json, write_json
from cggm.errors import InputError

RECORD = "module_files.json"  # their checksums
_NAME = re.compile(r"module_\d{4,}\.graphml")
_HEAD_BYTES = 16_000  # enough to hold a file's declarations
_NODE_KEYS = "type", "label", "module"


def module_name(number: int) -> str:
    return f"module_{number:04}.graphml"


@contextmanager
def module_paths(
    folder: Path, count: int, record: Path, shown: str | None = None
) -> Iterator[list[Path]]:
    """Remove an earlier run's module files, and yield the paths for `count` new ones.

    Their checksums are saved in `record` on exit, so that the next run removes only unedited files.
    If `folder` holds copies, `shown` is where the user has the files.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, where a folder is needed. Move it.")
    paths = [folder / module_name(number) for number in range(1, count + 1)]
    for path in paths:
        if path.exists() and not _written_by_cggm(path):
            place = f"{shown or folder}/{path.name}"
            raise InputError(f"{place} was not written by cggm, and would be replaced. Move it.")
    folder.mkdir(parents=True, exist_ok=True)
    # Without a record, as after a killed job, only a file's content says whose it is.
    checksums = read_json(record) if record.is_file() else None
    for path in folder.iterdir():
        if _written_by_cggm(path) and (
            checksums is None or checksums.get(path.name) == checksum(path)
        ):
            path.unlink()
    record.unlink(missing_ok=True)
    yield paths
    write_json(record, {path.name: checksum(path) for path in paths})


def _written_by_cggm(path: Path) -> bool:
    """Whether a file has the name and the header of one of our module files.

    Ours name their graph after the file, so a renamed copy counts as the user's.
    """
    if not _NAME.fullmatch(path.name) or path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES).decode("utf-8", "replace")
    marks = [f'attr.name="{key}"' for key in _NODE_KEYS]
    return all(mark in head for mark in [*marks, f'edgedefault="directed" id="{path.stem}"'])
