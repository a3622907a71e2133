"""The memory that cgroups and Slurm allow a job."""

import os
from types import SimpleNamespace

import psutil
import pytest

from cggm.pipeline import jobs
from cggm.settings.resolve import resolve
from cggm.solver.machinery import memory_limits


@pytest.fixture
def node(tmp_path, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=100e9))
    monkeypatch.setattr(memory_limits, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(memory_limits, "_CGROUPS", tmp_path)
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
