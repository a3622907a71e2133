"""On a cluster's node: the memory that a job has, and the cache that nodes share."""

import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest
from helpers import ROOT

from cggm.pipeline import jobs
from cggm.settings.resolve import resolve
from cggm.solver.machinery import memory_limits as limits


@pytest.fixture
def node(tmp_path, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=100e9))
    monkeypatch.setattr(limits, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    return tmp_path


def budget(job_mb, memory_mb=None):
    return jobs.solver_budget(resolve({"solver": {"memory_mb": memory_mb}}), job_mb)


@pytest.mark.parametrize("level", ["", "slurm", "slurm/job", "slurm/job/step"])
@pytest.mark.parametrize(
    ("line", "mount", "name", "unlimited"),
    [("0:", "", "memory.max", "max"), ("4:memory", "memory", "memory.limit_in_bytes", 2**63)],
)
def test_the_limit_of_any_enclosing_cgroup(node, level, line, mount, name, unlimited):
    (node / "membership").write_text(f"5:cpu,cpuacct:/other\n{line}:/slurm/job/step\n")
    files = {"other": 10**6, "slurm/job/step": unlimited, level: 2 * 10**9}
    for group, limit in files.items():
        (node / mount / group).mkdir(parents=True, exist_ok=True)
        (node / mount / group / name).write_text(f"{limit}\n")
    assert budget(8000) == budget(None) == 1200
    assert (budget(8000, 1800), budget(8000, 5000)) == (1800, 1500)


def test_what_slurm_granted(node, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")
    assert (budget(8000), budget(None)) == (7500, 60_000)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "8000")
    assert budget(8000) == 7500
    monkeypatch.delenv("SLURM_MEM_PER_NODE")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "1000")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "2")
    assert 1000 < budget(8000) <= 1500
    assert jobs.requested_mb({"mem_mb": 8000, "mem_mb_per_cpu": 1000}, 2) == 2000
    assert jobs.requested_mb({"mem_mb": 8000}, 2) == 8000


def test_kernels_are_cached_by_processor_and_source(tmp_path):
    solver = tmp_path / "solver"
    (solver / "machinery").mkdir(parents=True)
    shutil.copy(ROOT / "cggm/solver/machinery/jit.py", solver / "machinery")
    (solver / "machinery/main.py").write_text(
        "import jit, numba\n"
        "jit.shrink(2.0, 1.0)\n"
        "own = numba.njit(cache=True)(lambda: 0)\n"
        "assert type(own._cache) is numba.core.caching.FunctionCache\n"
    )

    def indexes(**variables):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        subprocess.run([sys.executable, solver / "machinery/main.py"], env=environment, check=True)
        return len(list((tmp_path / "cache").rglob("*.nbi")))

    assert [indexes(), indexes(), indexes(NUMBA_CPU_NAME="generic")] == [1, 1, 2]
    (solver / "helper.py").write_text("SIMD_WIDTH = 8\n")
    assert indexes() == 3
