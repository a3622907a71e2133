"""Compiling the kernels before a study is ready, by running them on a tiny made-up problem.

The parts have few kernels in common, so they can be compiled side by side. A fit that needs others,
as in double precision, still compiles those itself.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from numba.core.registry import cpu_target

from cggm.solver.machinery.jit import cache_stamp
from cggm.solver.machinery.threads import Pool, thread_pool
from cggm.solver.problem import Options, Penalties, Problem

_SAMPLES, _SNPS, _GENES = 48, 200, 40
_PENALTIES = Penalties(network=0.3, snp=0.5, cis=0.5)


def load_compiler() -> None:
    """Do what numba would otherwise do before it loads or compiles its first kernel."""
    cpu_target.typing_context.refresh()
    cpu_target.target_context.refresh()


def warm_up(part: str) -> None:
    """Compile one of the `_PARTS`, unless this machine has done so already."""
    stamp = cache_stamp(part)
    if stamp is None or stamp.exists():  # without a cache, no other process would gain
        return
    with thread_pool(1) as pool:
        _PARTS[part](_made_up(pool), pool)
    with suppress(OSError):
        stamp.touch()


def _made_up(pool: Pool) -> Problem:
    from cggm.solver.inputs import DenseInputs

    random = np.random.default_rng(0)
    x = random.integers(3, size=(_SAMPLES, _SNPS)).astype(float)
    y = random.standard_normal((_SAMPLES, _GENES))
    return Problem(DenseInputs(x, pool), y + np.roll(y, 1, axis=1) + x[:, :_GENES])


def _newton(problem: Problem, pool: Pool) -> None:
    """The scans, and the engine that every fit starts in."""
    from cggm.solver.base import create_solver
    from cggm.solver.machinery import simd
    from cggm.solver.machinery.rows import add_symmetric

    solver = create_solver(problem, Options(method="alternating"), pool)
    solver.largest_gradients()
    solver.solve(_PENALTIES)
    rows, pair = simd.zeros(2, 1, np.float32), np.arange(2)
    add_symmetric(rows, pair, pair, np.zeros(2), rows)  # a fit needs it only now and then


def _dual(problem: Problem, pool: Pool) -> None:
    """Dual ascent but for the scan of Θ, and the kernels of the shuffles and the findings."""
    from cggm.solver.dual.catch_up import catch_up
    from cggm.solver.dual.graph import SparsePrecision
    from cggm.solver.dual.point import DualPoint
    from cggm.solver.dual.probe import probe
    from cggm.solver.small_regressions import residuals
    from cggm.solver.working_set import WorkingSet
    from cggm.solver.workspace import workspace

    space, random = workspace(problem, Options(), pool), np.random.default_rng(0)
    chain = sp.diags([-0.2, 1, -0.2], [-1, 0, 1], (_GENES, _GENES)).toarray()
    chain[:20, :20] += 0.01  # so that part of it is inverted densely
    theta = WorkingSet(space, problem, sp.eye(_SNPS, _GENES) * -0.1)
    point = DualPoint(space, SparsePrecision.of(sp.csr_matrix(chain)))
    point.invert(theta)
    point.scan(_PENALTIES.network)
    point.grow()
    catch_up(space, point, theta, _PENALTIES, random)
    point.sweep(theta, _PENALTIES, 1.0, 1.0, every_snp=True)
    point.edge_optimality(_PENALTIES.network)
    theta.is_stale(point.fitted, _PENALTIES)
    probe(space, point.precision, point.graph, theta, _PENALTIES, random)
    pair, given = np.array([[0, 1]]), np.array([[2, 3]], np.int32)
    residuals(space.y.astype(np.float32), pair, given, np.array([2]))


def _large_scans(problem: Problem, pool: Pool) -> None:
    """Those of the tests of every gene and module, and the linking of SNPs."""
    from cggm.solver.machinery.byte_products import best_instructions
    from cggm.solver.scans import rough_products

    fill = problem.inputs.fill
    if best_instructions():
        rows, snps = np.tile(problem.outputs.T.astype(np.float32), (30, 1)), slice(0, _SNPS)
        rough_products.largest_products(fill, snps, [rows], [np.zeros((0, 3), np.int64)], pool)
        rough_products.visit_squares(fill, [snps], [rows], [np.array([0])], lambda *_: None, pool)


_PARTS: dict[str, Callable[[Problem, Pool], None]] = {
    "newton": _newton,
    "dual": _dual,
    "large_scans": _large_scans,
}
