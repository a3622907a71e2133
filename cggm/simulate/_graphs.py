"""The synthetic graphs of McCarter and Kim (2016), Section 5.1."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from cggm._util.arrays import Array
from cggm.errors import InputError


@dataclass(eq=False)
class Simulation:
    """Y was drawn from N(−Λ⁻¹Θᵀx, Λ⁻¹) for each row x of X."""

    X: Array
    Y: NDArray[np.float64]
    precision: sp.csr_matrix
    theta: sp.csr_matrix


def chain(samples: int, inputs: int, outputs: int, *, seed: int = 0) -> Simulation:
    """Λ has 2.25 on its diagonal and 1 beside it; input i acts on output i with weight 1."""
    require_sizes(samples=samples, inputs=inputs, outputs=outputs)
    precision = sp.diags([1.0, 2.25, 1.0], [-1, 0, 1], (outputs, outputs), format="csr")
    return _draw(
        precision, sp.eye(inputs, outputs, format="csr"), samples, np.random.default_rng(seed)
    )


def clustered(samples: int, inputs: int, outputs: int, *, seed: int = 0) -> Simulation:
    """Mean degree 10, nine edges in ten within clusters of 250; ten inputs for each output."""
    require_sizes(samples=samples, inputs=inputs, outputs=outputs)
    random = np.random.default_rng(seed)
    first = random.integers(outputs, size=5 * outputs)
    local = random.random(len(first)) < 0.9
    low = np.where(local, first - first % 250, 0)
    second = random.integers(low, np.where(local, np.minimum(low + 250, outputs), outputs))
    pairs = np.minimum(first, second), np.maximum(first, second)
    upper = sp.triu(_ones(*pairs, (outputs, outputs)), 1)
    graph = upper + upper.T
    precision = (graph + sp.diags(graph.getnnz(axis=1) + 1.0)).tocsr()

    acting = random.permutation(inputs)[: round(100 * np.sqrt(inputs))]
    links = random.choice(acting, 10 * outputs), random.integers(outputs, size=10 * outputs)
    return _draw(precision, _ones(*links, (inputs, outputs)), samples, random)


def require_sizes(**sizes: int) -> None:
    for name, size in sizes.items():
        if size < 2:
            raise InputError(f"{name} is {size}. Use at least 2.")


def _ones(rows: Array, columns: Array, shape: tuple[int, int]) -> sp.csr_matrix:
    return sp.csr_matrix((np.ones(len(rows), bool), (rows, columns)), shape).astype(float)


def _draw(
    precision: sp.csr_matrix, theta: sp.csr_matrix, samples: int, random: np.random.Generator
) -> Simulation:
    """Both graphs are diagonally dominant, so noise with covariance Λ is a sum over edges."""
    from cggm.solver.sigma.inverse import times_covariance

    x = random.standard_normal((samples, theta.shape[0]))
    edges = sp.triu(precision, 1, format="coo")
    ends = np.append(edges.row, edges.col), np.tile(np.arange(edges.nnz), 2)
    incidence = _ones(*ends, (edges.shape[0], edges.nnz))
    own = np.sqrt(precision.diagonal() - incidence.getnnz(axis=1))
    noise = own * random.standard_normal((samples, len(own)))
    noise += random.standard_normal((samples, edges.nnz)) @ incidence.T
    with times_covariance(precision) as multiply:
        return Simulation(x, multiply(noise - x @ theta).copy(), precision, theta)
