"""Which files in `modules/` are ours. The folder may also hold the user's."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cggm._util.checksums import checksum
from cggm._util.files import read_json, write_json
from cggm.errors import InputError

_NAME = re.compile(r"module_\d{4,}\.graphml")
_HEAD_BYTES = 16_000
_OUR_KEYS = "type", "label", "module"


@contextmanager
def module_paths(folder: Path, count: int, record: Path) -> Iterator[list[Path]]:
    """Where to write `count` modules, after removing those of an earlier run."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, where a folder is needed. Move it.")
    paths = [folder / f"module_{number:04}.graphml" for number in range(1, count + 1)]
    for path in paths:
        if path.exists() and not _looks_ours(path):
            raise InputError(f"{path} was not written by cggm, and would be replaced. Move it.")
    folder.mkdir(parents=True, exist_ok=True)
    # Without a record, as after the first release or a killed job, the content alone must tell.
    written = read_json(record) if record.is_file() else None
    for path in folder.iterdir():
        if _looks_ours(path) and (written is None or written.get(path.name) == checksum(path)):
            path.unlink()
    record.unlink(missing_ok=True)
    yield paths
    write_json(record, {path.name: checksum(path) for path in paths})


def _looks_ours(path: Path) -> bool:
    """Ours name their graph after the file, so a renamed copy is the user's."""
    if not _NAME.fullmatch(path.name) or path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES).decode("utf-8", "replace")
    marks = [f'attr.name="{key}"' for key in _OUR_KEYS]
    return all(mark in head for mark in [*marks, f'edgedefault="directed" id="{path.stem}"'])
