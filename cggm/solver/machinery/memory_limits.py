"""The memory that this process may use, which can be far less than its machine has."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def allowed_bytes() -> float:
    """Infinite if nothing sets a limit."""
    limit = slurm_bytes()
    for path in _cgroup_files():
        with suppress(OSError, ValueError):  # no such controller, or "max"
            limit = min(limit, int(path.read_text()))
    return limit


def slurm_bytes() -> float:
    """What Slurm granted on this node. It may enforce that without cgroups."""
    cpus = _number("SLURM_CPUS_ON_NODE") or _number("SLURM_CPUS_PER_TASK") or 1
    grants = _number("SLURM_MEM_PER_NODE"), _number("SLURM_MEM_PER_CPU") * cpus
    return min((2**20 * grant for grant in grants if grant), default=math.inf)  # 0 means all


def _number(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


def _cgroup_files() -> Iterator[Path]:
    """The limits of our own groups and of their ancestors, in versions 2 and 1."""
    own: dict[str, str] = {}
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own |= dict.fromkeys(controllers.split(","), path)
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        group = PurePosixPath(own.get(controller, "").lstrip("/"))
        for level in (group, *group.parents):
            yield _CGROUPS / controller / level / name
