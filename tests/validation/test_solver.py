"""The solver on workloads whose optima the authors' programs gave, and on older processors."""

import os
import platform
import subprocess
import sys

import numpy as np
import pytest

import cggm
from cggm.solver import hybrid
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.byte_products import Instructions, best_instructions
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.newton.alternating import Alternating
from cggm.solver.problem import Options, Penalties, Problem
from cggm.solver.workspace import workspace
from tests.support.helpers import ROOT, shared_tool


@pytest.mark.parametrize(
    ("name", "optimum", "options"),
    [
        *(
            (name, optimum, {"method": method})
            for name, optimum in (("cohort-small", 903.978249), ("chain", 8137.627308))
            for method in ("block", "alternating")
        ),
        ("cohort-small", 903.978249, {"memory_mb": 60}),
        ("chain", 8137.627308, {"memory_mb": 70}),
    ],
)
def test_reaches_the_reference_optima(name, optimum, options, monkeypatch):
    if "memory_mb" in options:  # these are to test the paper's loop on many blocks
        monkeypatch.setattr(hybrid, "_MIN_WIDTH", np.inf)
    generate, n, p, q, *penalties = shared_tool("workloads").WORKLOADS[name]
    x, y = generate(n, p, q, np.random.default_rng(0))
    model = cggm.fit(x, y, *penalties, tol=1e-6, threads=2, **options)
    certificate = shared_tool("certify").certify(x, y, model.precision, model.theta, *penalties)
    assert certificate.objective == pytest.approx(optimum, rel=1e-7)
    assert certificate.criterion < 1e-6
    assert model.history[-1]["blocks"] > (5 if "memory_mb" in options else 0)


@pytest.mark.parametrize(
    ("name", "optimum"), [("cohort-small", 903.978249), ("chain", 8137.627308)]
)
def test_many_blocks_reach_the_reference_optima(name, optimum):
    generate, n, p, q, *penalties = shared_tool("workloads").WORKLOADS[name]
    x, y = generate(n, p, q, np.random.default_rng(0))
    with thread_pool(2) as pool:
        inputs = DenseInputs(x, pool)
        problem = Problem(inputs, y)
        solver = Alternating(workspace(problem, Options(tol=1e-6, block_genes=16), pool), problem)
        solver._space.budget.scratch = solver._space.budget.alone = 2_500_000
        solution = solver.solve(Penalties(*penalties, penalties[1]))
    theta = inputs.unmerged(solution.theta)
    certificate = shared_tool("certify").certify(x, y, solution.precision, theta, *penalties)
    assert solution.history[-1]["blocks"] > 20
    assert certificate.objective == pytest.approx(optimum, rel=1e-7)


@pytest.mark.skipif(best_instructions() == Instructions.NONE, reason="needs AVX2")
@pytest.mark.parametrize(("processor", "path"), [("haswell", "AVX2"), ("generic", "NONE")])
def test_code_for_an_older_processor_uses_only_what_that_has(processor, path, tmp_path):
    assert platform.machine() in ("x86_64", "AMD64")
    case = "tests/solver/test_scans.py::test_a_scan_of_theta_misses_nothing"
    command = [sys.executable, "-m", "pytest", "-v", "-p", "no:cacheprovider", case]
    environment = {
        "NUMBA_CPU_NAME": processor,
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, text=True, capture_output=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    ran = [other.name for other in Instructions if f"[{other.name}] PASSED" in done.stdout]
    assert ran[-1] == path
