"""The Newton direction Δ for Λ, a block at a time."""

import numpy as np

from cggm.solver.lambda_step.descent import Entries, descend
from cggm.solver.lambda_step.entries import Network
from cggm.solver.machinery import lanes
from cggm.solver.machinery.jit import Array, kernel
from cggm.solver.machinery.lanes import LANES, load, store
from cggm.solver.machinery.rows import add_symmetric, dots
from cggm.solver.sigma.coupling import Coupling, Local
from cggm.solver.workspace import Workspace

SWEEPS = 2


def newton_direction(
    space: Workspace, network: Network, spread: Array, penalty: Array, seed: int
) -> tuple[Array, Array]:
    """The gradient Syy − Σ − Ψ on the active set, and the step that minimises the quadratic model.

    `spread` is R = Σ Θᵀ Xᵀ, so that Ψ = R Rᵀ.
    """
    gradient = network.covariance - space.dots(spread, network.first, spread, network.second)
    step = np.zeros(len(gradient))

    def visit(local: Local, coupling: Coupling, more: bool) -> None:
        block, sigma = local.block, local.sigma
        own, owner, partner = block.entries, block.owner, block.partner
        r = lanes.zeros(sigma.shape[1], space.n, space.dtype)
        weight = lanes.zeros(len(sigma), len(sigma), space.dtype)
        _prepare(spread, block.genes, sigma, owner, partner, r, weight, gradient[own])
        slope = _slope(local, coupling, r, gradient[own])
        entries = Entries(block.starts, partner, slope, network.values[own], penalty[own])
        descend(sigma, weight, entries, block.adjacency, step[own], SWEEPS, seed + block.start)
        if more:
            _pass_on(local, coupling, r, step[own])

    network.sigma.sweep(visit)
    return gradient, step


def _slope(local: Local, coupling: Coupling, r: Array, gradient: Array) -> Array:
    """The model's gradient after the earlier blocks' steps Δ: add ΣΔΨ + ΨΔΣ + ΣΔΣ."""
    block, slope = local.block, gradient.copy()
    if (pulled := coupling.pull_rows(local)) is not None:
        half = np.empty(len(slope))
        for i, j in ((block.owner, block.partner), (block.partner, block.owner)):
            dots(pulled, i, r, j, half)
            slope += half
        slope += coupling.pull_pairs(local)
    return slope


def _pass_on(local: Local, coupling: Coupling, r: Array, step: Array) -> None:
    """Give later blocks this one's ΔR and Δ."""
    moved = np.zeros_like(r[: len(local.sigma)])
    add_symmetric(moved, local.block.owner, local.block.partner, step, r)
    coupling.push_rows(local, moved)
    coupling.push_pairs(local, step)


@kernel
def _prepare(
    spread: Array,
    genes: Array,
    sigma: Array,
    owner: Array,
    partner: Array,
    r: Array,
    weight: Array,
    gradient: Array,
) -> None:
    """Gather the block's rows of R, form W = Σ + 2Ψ, and take Σ off the gradient.

    For m members, `r` is m × n and `sigma` and `weight` are m × m. `spread` is q × n.
    """
    for i in range(len(genes)):
        for t in range(0, r.shape[1], LANES):
            store(r, i, t, load(spread, genes[i], t))
    np.dot(r[: len(genes)], r.T, weight)
    for i in range(len(genes)):
        for t in range(0, weight.shape[1], LANES):
            store(weight, i, t, load(sigma, i, t) + load(weight, i, t) * 2.0)
    for e in range(len(owner)):
        gradient[e] -= sigma[owner[e], partner[e]]
