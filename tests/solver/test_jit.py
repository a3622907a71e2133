"""The cache of compiled kernels, which a cluster's nodes share."""

import os
import shutil
import subprocess
import sys

import numba
import pytest

from cggm.solver.machinery.jit import kernel
from tests.support.helpers import ROOT, room_for


def test_kernels_are_cached_by_processor_and_source(tmp_path):
    solver = tmp_path / "solver"
    (solver / "machinery").mkdir(parents=True)
    shutil.copy(ROOT / "cggm/solver/machinery/jit.py", solver / "machinery")
    (solver / "machinery/main.py").write_text(
        "import jit, numba\n"
        "jit.kernel(lambda: jit.soft_threshold(2.0, 1.0))()\n"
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


@pytest.mark.parametrize("trouble", ["full", "damaged"])
def test_a_kernel_runs_whatever_the_state_of_the_cache(trouble, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def double(value):
        return 2 * value

    with room_for(100 if trouble == "full" else 10**8):
        assert kernel(double)(2) == 4
    files = [path for path in tmp_path.rglob("*") if path.is_file() and path.suffix != ".lock"]
    assert bool(files) == (trouble == "damaged")
    for path in files:
        path.write_bytes(path.read_bytes()[:30])
    assert kernel(double)(3) == 6
