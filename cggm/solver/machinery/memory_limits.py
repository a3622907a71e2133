"""The memory that this process may use, which can be far less than its machine has."""

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_CGROUP_MEMBERSHIP_FILE = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")


def allowed_bytes() -> float:
    """Infinite if nothing sets a limit."""
    limit = min(slurm_bytes(), ulimit_bytes())
    for path in _cgroup_files():
        with suppress(OSError, ValueError):  # no such controller, or "max"
            limit = min(limit, int(path.read_text()))
    return limit


def slurm_bytes() -> float:
    """What Slurm granted on this node. It may enforce that without cgroups."""
    cpus = _number("SLURM_CPUS_ON_NODE") or _number("SLURM_CPUS_PER_TASK") or 1
    grants = _number("SLURM_MEM_PER_NODE"), _number("SLURM_MEM_PER_CPU") * cpus
    return min((2**20 * grant for grant in grants if grant), default=math.inf)  # 0 means all


def ulimit_bytes() -> float:
    """What `ulimit -v` and `ulimit -d` allow to be resident.

    They also count what is mapped but untouched, such as libraries and threads' stacks.
    """
    allowed = math.inf
    for kind, counted in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            used = psutil.Process().memory_info()
            untouched = max(getattr(used, counted, 0) - used.rss, 0)  # only Linux reports "data"
            allowed = min(allowed, max(limit - untouched, used.rss))
    return allowed


def _number(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


def _cgroup_files() -> Iterator[Path]:
    """The limits of our own groups and of their ancestors, in versions 2 and 1."""
    own: dict[str, str] = {}
    with suppress(OSError, ValueError):
        for line in _CGROUP_MEMBERSHIP_FILE.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own |= dict.fromkeys(controllers.split(","), path)
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        group = PurePosixPath(own.get(controller, "").lstrip("/"))
        for level in (group, *group.parents):
            yield _CGROUP_ROOT / controller / level / name
