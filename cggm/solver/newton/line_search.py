"""The line search: Λ ← Λ + αΔ, with α halved until Λ is definite and Armijo's rule holds."""

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.newton.active_set import ActiveSet
from cggm.solver.workspace import Workspace

_ARMIJO_SHARE = 1e-3  # a step must achieve this share of the decrease that its slope predicts
_MAX_HALVINGS = 30


def line_search(
    space: Workspace,
    network: ActiveSet,
    x_theta: Array,
    sigma_x_theta: Array,
    penalty: Array,
    gradient: Array,
    step: Array,
) -> Array:
    """Move Λ along `step`, keeping it positive definite, and return the new `sigma_x_theta`.

    `penalty`, `gradient` and `step` have an item for each active entry.
    The objective separates over connected components, so each has its own step length.
    """
    pattern, start = network.pattern, network.values
    gene_component, entry_component = pattern.component, pattern.component[pattern.owner]

    def merit(values: Array, pivots: Array, its_sigma_x_theta: Array) -> Array:
        """Each component's terms of the objective that depend on Λ. Σ log(pivots) is log|Λ|."""
        entries = network.copies * (network.covariance * values + penalty * np.abs(values))
        traces = space.dots(x_theta, pattern.order, its_sigma_x_theta, pattern.order)
        genes = traces - np.log(pivots)
        return np.bincount(entry_component, entries) + np.bincount(gene_component, genes)

    change = gradient * step + penalty * (np.abs(start + step) - np.abs(start))
    expected = np.minimum(np.bincount(entry_component, network.copies * change), 0)
    before = merit(start, network.sigma.inverse.pivots, sigma_x_theta)
    rounding = 1e-13 * (np.abs(before) + np.bincount(gene_component))
    length, trial = np.ones(len(before)), np.empty_like(sigma_x_theta)
    for halving in range(_MAX_HALVINGS + 1):
        values = start + length[entry_component] * step
        inverse = network.invert(values)
        failed = np.bincount(gene_component, np.isnan(inverse.pivots)) > 0  # not positive definite
        if not failed.any():
            inverse.solve(x_theta, trial)
            after = merit(values, inverse.pivots, trial)
            failed = ~(after <= before + _ARMIJO_SHARE * length * expected + rounding) & (
                length > 0
            )
        if not failed.any():
            network.accept(values, inverse)
            return trial
        # A component that still fails takes no step. The last two tries then move the others.
        giving_up = halving >= _MAX_HALVINGS - 2
        length[failed] *= 0 if giving_up else 0.5
    return sigma_x_theta  # Λ has not moved
