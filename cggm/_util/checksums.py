"""SHA-256 checksums of input files, cached so that an unchanged file is not read twice."""

import hashlib
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from cggm._util.files import PathLike, read_json, write_json

_CACHE_ROOT = Path(".snakemake")  # shared by a cluster's nodes, and there even in a dry run
_CLOCK_TICK_SECONDS = 2  # the resolution of timestamps on the coarsest file systems


def checksum(path: PathLike) -> str:
    """Read a file and return its checksum, as "sha256:" followed by hexadecimal digits."""
    with Path(path).open("rb") as file:
        return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()


def cached_checksum(path: PathLike) -> str:
    """Return a file's checksum, from the cache if the file has not been touched since."""
    return str(cached(path, "digests", checksum))


def cached(path: PathLike, kind: str, compute: Callable[[Path], Any]) -> Any:
    """Return `compute(path)`, which must suit JSON, from the cache called `kind` if it is current.

    Outside a workflow's folder, or where nothing can be written, the file is read every time.
    """
    target = Path(path).resolve()
    cache_file = _CACHE_ROOT / "cggm" / kind / hashlib.sha256(bytes(target)).hexdigest()
    signature = _signature(target)
    with suppress(OSError, ValueError, KeyError, TypeError):
        entry = read_json(cache_file)
        if entry["signature"] == signature:
            return entry["digest"]
    # A file that changed within this tick could change again and keep its signature.
    settled = abs(time.time() - target.stat().st_ctime) > _CLOCK_TICK_SECONDS
    computed = compute(target)
    if settled and _CACHE_ROOT.is_dir() and _signature(target) == signature:
        with suppress(OSError):
            write_json(cache_file, {"signature": signature, "digest": computed})
    return computed


def _signature(path: Path) -> list[int]:
    """Return the file's size, timestamps and inode, which change whenever it is touched.

    ctime is included because no copying tool can set it. The device is left out because each node
    of a cluster numbers its own.
    """
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def checksums(paths: list[str]) -> dict[str, str]:
    """Return the cached checksum of each file, by path."""
    return {path: cached_checksum(path) for path in paths}
