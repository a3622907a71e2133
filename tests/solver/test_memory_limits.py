"""The memory that cgroups, Slurm and ulimit allow a job, and what is said if it is too little."""

import os
import re
import resource
import shutil
from types import SimpleNamespace

import psutil
import pytest

from cggm import InputError
from cggm.pipeline.job import Workplace
from cggm.pipeline.plan import Plan
from cggm.pipeline.resources import requested_mb
from cggm.pipeline.solver_memory import solver_budget
from cggm.pipeline.terminal.logs import logged
from cggm.solver.machinery import memory_limits
from tests.support.helpers import inputs


@pytest.fixture
def node(tmp_path, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=100e9))
    monkeypatch.setattr(memory_limits, "_CGROUP_MEMBERSHIP_FILE", tmp_path / "membership")
    monkeypatch.setattr(memory_limits, "_CGROUP_ROOT", tmp_path)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    return tmp_path


def budget(job_mb, memory_mb=None):
    return solver_budget(memory_mb, job_mb)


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
    assert requested_mb({"mem_mb": 8000, "mem_mb_per_cpu": 1000}, 2) == 2000
    assert requested_mb({"mem_mb": 8000}, 2) == 8000


def limit_addresses(monkeypatch, kind, limit):
    limits = {kind: (limit, limit)}
    unlimited = resource.RLIM_INFINITY, resource.RLIM_INFINITY
    monkeypatch.setattr(resource, "getrlimit", lambda kind: limits.get(kind, unlimited))
    used = SimpleNamespace(rss=200e6, vms=1200e6, data=1200e6)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda self: used)


@pytest.mark.parametrize("kind", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_a_ulimit_counts_what_is_mapped_but_untouched(node, monkeypatch, kind):
    limit_addresses(monkeypatch, kind, 3 * 10**9)
    assert budget(8000) == budget(None) == 1200 and budget(8000, 5000) == 1500


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("can't start new thread")])
def test_a_failure_under_a_ulimit_names_it(tmp_path, monkeypatch, error):
    limit_addresses(monkeypatch, resource.RLIMIT_AS, 1024 * 900_000)
    with pytest.raises(SystemExit), logged(str(tmp_path / "log")):
        raise error
    assert "ERROR: Out of memory under ulimit -v 900000." in (tmp_path / "log").read_text()


@pytest.mark.parametrize("method", ["block", "joint"])
@pytest.mark.parametrize(
    ("memory_mb", "job_mb", "message"),
    [
        (0.1, 8000, r"solver.memory_mb is 0.1, too little .* at least (\d+)"),
        (None, 2, r"The fit job asked for 2 MB, too little .* fit:mem_mb=(\d+)"),
    ],
)
def test_a_shortage_under_fdr_is_in_the_users_terms(
    node, clean, result, method, memory_mb, job_mb, message
):
    def fit(memory_mb, job_mb):
        solver = {"memory_mb": memory_mb, "method": method}
        plan = Plan(inputs(clean, solver=solver, penalty={"snp": {"by": "fdr", "value": 0.2}}))
        shutil.copytree(result / "work/study", node / "work/study", dirs_exist_ok=True)
        plan.jobs["fit"].run(Workplace(node, job_mb=job_mb))

    with pytest.raises(InputError, match=message) as refusal:
        fit(memory_mb, job_mb)
    advised = int(re.search(message, str(refusal.value))[1])
    if method == "block":  # the other takes long
        fit(memory_mb and advised, job_mb if memory_mb else advised)
