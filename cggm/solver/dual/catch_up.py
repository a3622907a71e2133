"""Bringing the fitted values F up to date with Λ, which the sweeps are slow to do.

A sweep passes a SNP's effect on only from neighbour to neighbour, so along a factor that many genes
share, F lags far behind −Σ(XΘ)ᵀ. Sweeps of F alone are cheap, since they leave Σ out. What F then
gains must come out of Σ, so that the genes' covariance Σ + FFᵀ stays as it was. The lag lies in a
few directions among the samples, and moving F only along those makes that a change of low rank.
"""

import numpy as np

from cggm._util.arrays import Array, ceil_div
from cggm.solver.dual.fixed_network import FixedNetwork
from cggm.solver.dual.point import DualPoint
from cggm.solver.machinery import simd
from cggm.solver.problem import Penalties
from cggm.solver.working_set import WorkingSet
from cggm.solver.workspace import Workspace

_MAX_DIRECTIONS = 64
_SAMPLES_PER_DIRECTION = 6  # so that the update takes no more memory than F does
_SWEEP_TOLERANCE = 0.002  # a sweep of F that moves it by less than this share is the last


def catch_up(
    space: Workspace,
    point: DualPoint,
    theta: WorkingSet,
    penalties: Penalties,
    random: np.random.Generator,
) -> float:
    """Move Θ and F towards their optimum given Λ. A sweep must follow.

    Returns how far F moved, as a share of it.
    """
    fitted, before = point.fitted, theta.values.copy()
    r = simd.zeros(len(fitted), space.n, space.dtype)
    np.negative(fitted, out=r)
    if not FixedNetwork(space, point.precision, point.graph).settle(
        theta, penalties, r, _SWEEP_TOLERANCE
    ):
        theta.values[:] = before  # Λ is not yet positive definite
        theta.last_gradient[:] = np.inf
        return 0.0
    lag = np.negative(np.add(r, fitted, out=r), out=r)[:, : space.n]
    directions, fitted = _leading_directions(lag, random), fitted[:, : space.n]
    old, shift = fitted @ directions, lag @ directions
    fitted += np.matmul(shift, directions.T, out=lag)
    del r, lag
    new = old + shift
    point.covariance.add_products(np.hstack([old, new]), np.hstack([old, -new]))
    return float(np.linalg.norm(shift) / (np.linalg.norm(fitted) or 1))


def _leading_directions(rows: Array, random: np.random.Generator) -> Array:
    """Orthonormal columns that nearly span the rows' leading components, by a random sketch."""
    count = min(_MAX_DIRECTIONS, len(rows), ceil_div(rows.shape[1], _SAMPLES_PER_DIRECTION))
    sketch = rows.T @ random.standard_normal((len(rows), count), rows.dtype)
    sharpened = rows.T @ (rows @ np.linalg.qr(sketch)[0])
    return np.linalg.qr(sharpened)[0]
