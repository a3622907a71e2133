"""The cache of compiled kernels, which a cluster's nodes share."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support.helpers import ROOT


@pytest.mark.slow
def test_kernels_are_cached_by_processor_and_source(tmp_path):
    solver = tmp_path / "solver"
    (solver / "machinery").mkdir(parents=True)
    shutil.copy(ROOT / "cggm/solver/machinery/jit.py", solver / "machinery")
    (solver / "machinery/main.py").write_text(
        "import jit, numba\n"
        "jit.soft_threshold(2.0, 1.0)\n"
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
