"""An estimate of what a certificate would find, from a few columns of Λ⁻¹.

The sweeps' Σ and F lag behind the Λ and Θ that they imply, most where many genes share a factor.
A certificate needs Λ⁻¹ itself, which overwrites Σ, and one that fails costs several sweeps.
"""

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.dual.graph import ColouredGraph, SparsePrecision
from cggm.solver.machinery.simd import SIMD_WIDTH
from cggm.solver.problem import Optimality, Penalties
from cggm.solver.sigma.conjugate_gradients import solve_iteratively
from cggm.solver.working_set import WorkingSet
from cggm.solver.workspace import Workspace

_SOLVE_TOLERANCE = 1e-5  # the relative residual at which conjugate gradients stop
_WORST_VIOLATION_RATIO = 1.5  # the worst violation of all, over the worst that a probe sees


def probe(
    space: Workspace,
    precision: SparsePrecision,
    graph: ColouredGraph,
    theta: WorkingSet,
    penalties: Penalties,
    random: np.random.Generator,
) -> Optimality:
    """How far from optimal the candidates are, going by those of a few genes drawn at random."""
    q, starts = len(space.y), graph.weights.starts
    entries = np.diff(starts) + 1  # of Λ, at each position
    chosen = random.choice(q, SIMD_WIDTH, p=entries / entries.sum())
    sigma, psi, sigma_x_theta = _columns(space, precision, theta, graph.order[chosen])
    if np.isnan(sigma).any() or np.isnan(psi).any():
        return Optimality(np.inf, np.inf)  # Λ is not positive definite

    on_snps, means, worst = theta.penalty(penalties), [], 0.0
    for column, position in enumerate(chosen):
        pairs, gene = slice(starts[position], starts[position + 1]), graph.order[position]
        genes = np.append(graph.order[graph.weights.partners[pairs]], gene)
        gradient = space.y[genes] @ space.y[gene] - sigma[genes, column] - psi[genes, column]
        values = np.append(precision.values[graph.pair[pairs]], precision.diagonal[gene])
        penalty = np.full(len(genes), penalties.network)
        penalty[-1] *= space.options.penalize_diagonal

        own = slice(theta.starts[gene], theta.starts[gene + 1])
        snp_gradient = 2 * theta.x[theta.slots[own]] @ (space.y[gene] + sigma_x_theta[column])
        of_snps = Optimality.of(theta.values[own], snp_gradient, on_snps[own])
        found = Optimality.of(values, gradient, penalty).plus(of_snps)
        means.append(found.total / len(genes))
        worst = max(worst, found.violation)
    return Optimality(float(np.mean(means) * entries.sum()), _WORST_VIOLATION_RATIO * worst)


def _columns(
    space: Workspace, precision: SparsePrecision, theta: WorkingSet, genes: Array
) -> tuple[Array, Array, Array]:
    """These genes' columns of Σ and of Ψ, and their rows of R, at Λ and Θ themselves."""
    matrix, units = precision.matrix(), np.zeros((len(space.y), len(genes)))
    units[genes, np.arange(len(genes))] = 1
    sigma = solve_iteratively(matrix, units, _SOLVE_TOLERANCE)
    if not theta.edges():
        return sigma, 0 * units, np.zeros((len(genes), space.y.shape[1]))
    x_theta = np.empty(space.y.shape, space.dtype)
    theta.x_theta(x_theta)
    sigma_x_theta = sigma.T.astype(space.dtype) @ x_theta
    return (
        sigma,
        solve_iteratively(matrix, x_theta @ sigma_x_theta.T, _SOLVE_TOLERANCE),
        sigma_x_theta,
    )
