"""Λ ← Λ + αΔ, with α halved until Λ is positive definite and Armijo's rule holds."""

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.newton.active_set import ActiveSet
from cggm.solver.workspace import Workspace

_ARMIJO = 1e-3
_HALVINGS = 30


def line_search(
    space: Workspace,
    network: ActiveSet,
    load: Array,
    spread: Array,
    penalty: Array,
    gradient: Array,
    step: Array,
) -> Array:
    """Move Λ along `step`, keeping it positive definite, and return the new `spread`.

    The objective separates over connected components, so each has its own step length.
    """
    pattern, start = network.pattern, network.values
    component, order = pattern.component[pattern.owner], pattern.order

    def merit(values: Array, pivots: Array, r: Array) -> Array:
        """Each component's terms of the objective that depend on Λ."""
        entries = network.copies * (network.covariance * values + penalty * np.abs(values))
        genes = space.dots(load, order, r, order) - np.log(pivots)
        return np.bincount(component, entries) + np.bincount(pattern.component, genes)

    change = gradient * step + penalty * (np.abs(start + step) - np.abs(start))
    expected = np.minimum(np.bincount(component, network.copies * change), 0)
    before = merit(start, network.sigma.inverse.pivots, spread)
    rounding = 1e-13 * (np.abs(before) + np.bincount(pattern.component))
    length, trial = np.ones(len(before)), np.empty_like(spread)
    for halving in range(_HALVINGS + 1):
        values = start + length[component] * step
        inverse = network.invert(values)
        failed = np.bincount(pattern.component, np.isnan(inverse.pivots)) > 0
        if not failed.any():
            inverse.solve(load, trial)
            after = merit(values, inverse.pivots, trial)
            failed = ~(after <= before + _ARMIJO * length * expected + rounding) & (length > 0)
        if not failed.any():
            network.accept(values, inverse)
            return trial
        length[failed] *= 0.5 if halving < _HALVINGS - 2 else 0
    return spread
