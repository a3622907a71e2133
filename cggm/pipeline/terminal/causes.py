"""Why a job failed, in the user's terms, when the cause is no mistake in the input."""

import errno
import re
import resource
import shutil
from pathlib import Path

# How libraries and threads fail when a ulimit leaves them no addresses.
_REFUSED_MAPPING = re.compile(r"failed to map|start new thread|launch worker thread|shared object")
_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG
_NOT_ALLOWED = errno.EACCES, errno.EPERM, errno.EROFS
_FILE_SYSTEM_FAILED = errno.EIO, errno.ESTALE
_FULL_DISK_BYTES = 1_000_000  # with less free space than this, a disk counts as full
_MAKE_ROOM = "Make room, or choose another outdir, and run again. The finished jobs are kept."


def memory_ulimit() -> str | None:
    """Return the shell's command that limits this process's memory, if there is one."""
    for flag, kind in (("-v", resource.RLIMIT_AS), ("-d", resource.RLIMIT_DATA)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            return f"ulimit {flag} {limit // 1024}"
    return None


def machines_fault(error: BaseException) -> str | None:
    """Return the message for an error that lies with the memory or the disk, and otherwise None.

    A library may have wrapped the system's error in one of its own.
    """
    code = getattr(error, "errno", None)
    no_memory = isinstance(error, MemoryError) or code == errno.ENOMEM
    if (limit := memory_ulimit()) and (no_memory or _REFUSED_MAPPING.search(str(error))):
        return (
            f"Out of memory under {limit}. Raise that limit, use fewer cores, or lower "
            "solver.memory_mb or filter.top_genes."
        )
    if no_memory:
        return "Out of memory. Lower solver.memory_mb or filter.top_genes, or use a larger machine."
    if isinstance(error, OSError):
        what = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
        if code in _NO_ROOM:
            return f"{what} {_MAKE_ROOM}"
        if code in _NOT_ALLOWED:
            return f"{what} Change its permissions or its place, and run again."
        if code in _FILE_SYSTEM_FAILED:
            return f"{what} The file system failed. Run again once it works."
    earlier = error.__cause__ or error.__context__
    return machines_fault(earlier) if earlier else None


def full_disk(path: Path) -> str | None:
    """Return the message for a full disk at this path, where not even a log could be written."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    is_full = shutil.disk_usage(folder).free < _FULL_DISK_BYTES
    return f"The disk that holds {folder} is full. {_MAKE_ROOM}" if is_full else None
