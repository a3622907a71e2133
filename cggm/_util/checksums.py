"""A file's checksum, remembered so that a large file is read again only once it is touched."""

import hashlib
import time
from contextlib import suppress
from pathlib import Path

from cggm._util.files import PathLike, read_json, write_json

_STORE = Path(".snakemake")  # shared by a cluster's nodes, and there even in a dry run
_CLOCK_TICK_SECONDS = 2  # of the coarsest file systems


def checksum(path: PathLike) -> str:
    with Path(path).open("rb") as file:
        return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()


def cached_checksum(path: PathLike) -> str:
    """Outside a workflow's folder, or where nothing can be written, the file is simply read."""
    target = Path(path).resolve()
    note = _STORE / "cggm" / "digests" / hashlib.sha256(bytes(target)).hexdigest()
    signature = _signature(target)
    with suppress(OSError, ValueError, KeyError, TypeError):
        known = read_json(note)
        if known["signature"] == signature:
            return str(known["digest"])
    # A file that changed within this tick could change again and keep its signature.
    settled = abs(time.time() - target.stat().st_ctime) > _CLOCK_TICK_SECONDS
    found = checksum(target)
    if settled and _STORE.is_dir() and _signature(target) == signature:
        with suppress(OSError):
            write_json(note, {"signature": signature, "digest": found})
    return found


def _signature(path: Path) -> list[int]:
    """No copying tool can set ctime. The device is left out, since each node numbers its own."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def checksums(paths: list[str]) -> dict[str, str]:
    return {path: cached_checksum(path) for path in paths}
