"""The chain and clustered graphs of McCarter and Kim (2016), Section 5.1."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from cggm._util.arrays import Array
from cggm.errors import InputError

_OUTPUTS_PER_CLUSTER = 250
_WITHIN_CLUSTER_EDGE_SHARE = 0.9


@dataclass(eq=False)
class Simulation:
    """Simulated data, and the true model that they were drawn from.

    For each row x of `X`, the row of `Y` was drawn from N(−Λ⁻¹Θᵀx, Λ⁻¹). `chain` and `clustered`
    return one.

    Θ's sign is OPPOSITE to the effect's: a negative `theta` raises the gene. The direct effect of
    input i on output j, with the other outputs held fixed, is −Θᵢⱼ/Λⱼⱼ.

    Attributes
    ----------
    X : numpy.ndarray, shape (n, p)
        The inputs, samples × SNPs.
    Y : numpy.ndarray, shape (n, q)
        The outputs, samples × genes.
    precision : scipy.sparse.csr_matrix, shape (q, q)
        The true Λ, with both triangles.
    theta : scipy.sparse.csr_matrix, shape (p, q)
        The true Θ.

    Examples
    --------
    Here `theta` is positive, so the input lowers its output.

    >>> import numpy as np
    >>> import cggm
    >>> data = cggm.simulate.chain(samples=1000, inputs=3, outputs=3)
    >>> float(data.theta[0, 0])
    1.0
    >>> round(float(-data.theta[0, 0] / data.precision[0, 0]), 2)
    -0.44
    >>> bool(np.corrcoef(data.X[:, 0], data.Y[:, 0])[0, 1] < 0)
    True
    """

    X: Array
    Y: NDArray[np.float64]
    precision: sp.csr_matrix
    theta: sp.csr_matrix


def chain(samples: int, inputs: int, outputs: int, *, seed: int = 0) -> Simulation:
    """Simulate the chain graph of [1]_, in which each output is linked to the next.

    Λ has 2.25 on its diagonal and 1 beside it. Θᵢᵢ is 1, so input i lowers output i; any further
    inputs act on nothing.

    Parameters
    ----------
    samples : int
        The number of samples, n.
    inputs : int
        The number of inputs, p. They are independent and standard normal.
    outputs : int
        The number of outputs, q.
    seed : int, default 0
        The random seed.

    Returns
    -------
    Simulation
        `X` (n × p), `Y` (n × q), and the true `precision` and `theta`.

    Raises
    ------
    InputError
        If a size is below 2.

    References
    ----------
    .. [1] Calvin McCarter and Seyoung Kim (2016). "Large-Scale Optimization Algorithms for Sparse
       Conditional Gaussian Graphical Models". AISTATS. Section 5.1.

    Examples
    --------
    >>> import cggm
    >>> data = cggm.simulate.chain(samples=100, inputs=5, outputs=3)
    >>> data.X.shape, data.Y.shape
    ((100, 5), (100, 3))
    >>> data.precision.toarray().tolist()
    [[2.25, 1.0, 0.0], [1.0, 2.25, 1.0], [0.0, 1.0, 2.25]]
    """
    require_sizes(samples=samples, inputs=inputs, outputs=outputs)
    precision = sp.diags([1.0, 2.25, 1.0], [-1, 0, 1], (outputs, outputs), format="csr")
    theta = sp.eye(inputs, outputs, format="csr")
    return _draw_samples(precision, theta, samples, np.random.default_rng(seed))


def clustered(samples: int, inputs: int, outputs: int, *, seed: int = 0) -> Simulation:
    """Simulate the random graph with clusters of [1]_.

    An output has about ten neighbours, and nine edges in ten are drawn within clusters of 250
    outputs. About ten inputs act on each output, all from a random set of at most 100√p. Every edge
    is 1 in Λ or Θ.

    Parameters
    ----------
    samples : int
        The number of samples, n.
    inputs : int
        The number of inputs, p. They are independent and standard normal.
    outputs : int
        The number of outputs, q.
    seed : int, default 0
        The random seed.

    Returns
    -------
    Simulation
        `X` (n × p), `Y` (n × q), and the true `precision` and `theta`.

    Raises
    ------
    InputError
        If a size is below 2.

    References
    ----------
    .. [1] Calvin McCarter and Seyoung Kim (2016). "Large-Scale Optimization Algorithms for Sparse
       Conditional Gaussian Graphical Models". AISTATS. Section 5.1.

    Examples
    --------
    >>> import cggm
    >>> data = cggm.simulate.clustered(samples=100, inputs=50, outputs=40)
    >>> data.Y.shape, data.theta.shape
    ((100, 40), (50, 40))
    """
    require_sizes(samples=samples, inputs=inputs, outputs=outputs)
    random = np.random.default_rng(seed)
    precision = _clustered_precision(outputs, random)

    active_inputs = random.permutation(inputs)[: round(100 * np.sqrt(inputs))]
    sources = random.choice(active_inputs, 10 * outputs)
    targets = random.integers(outputs, size=10 * outputs)
    theta = _indicator(sources, targets, (inputs, outputs))
    return _draw_samples(precision, theta, samples, random)


def _clustered_precision(outputs: int, random: np.random.Generator) -> sp.csr_matrix:
    """Draw Λ: 1 on each edge, and on the diagonal 1 more than the output's degree."""
    first = random.integers(outputs, size=5 * outputs)
    within = random.random(len(first)) < _WITHIN_CLUSTER_EDGE_SHARE
    low = np.where(within, first - first % _OUTPUTS_PER_CLUSTER, 0)
    high = np.where(within, np.minimum(low + _OUTPUTS_PER_CLUSTER, outputs), outputs)
    second = random.integers(low, high)
    pairs = _indicator(np.minimum(first, second), np.maximum(first, second), (outputs, outputs))
    upper = sp.triu(pairs, 1)
    adjacency = upper + upper.T
    return (adjacency + sp.diags(adjacency.getnnz(axis=1) + 1.0)).tocsr()


def require_sizes(**sizes: int) -> None:
    """Raise `InputError` if any of the named sizes is below 2."""
    for name, size in sizes.items():
        if size < 2:
            raise InputError(f"{name} is {size}. Use at least 2.")


def _indicator(rows: Array, columns: Array, shape: tuple[int, int]) -> sp.csr_matrix:
    """Return a matrix with 1 at each (row, column), however often that pair is listed."""
    return sp.csr_matrix((np.ones(len(rows), bool), (rows, columns)), shape).astype(float)


def _draw_samples(
    precision: sp.csr_matrix, theta: sp.csr_matrix, samples: int, random: np.random.Generator
) -> Simulation:
    """Draw standard normal inputs, and outputs from the model.

    The outputs are (noise − xΘ)Λ⁻¹, for noise with covariance Λ. In both graphs Λ is diagonally
    dominant and its edges are 1, so that noise needs no factorisation: each edge adds one normal
    draw to both of its ends, and each output adds a draw of its own.
    """
    from cggm.solver.sigma.inverse import times_covariance

    x = random.standard_normal((samples, theta.shape[0]))
    edges = sp.triu(precision, 1, format="coo")
    ends, edge_of_end = np.append(edges.row, edges.col), np.tile(np.arange(edges.nnz), 2)
    incidence = _indicator(ends, edge_of_end, (edges.shape[0], edges.nnz))
    own_sd = np.sqrt(precision.diagonal() - incidence.getnnz(axis=1))
    noise = own_sd * random.standard_normal((samples, len(own_sd)))
    noise += random.standard_normal((samples, edges.nnz)) @ incidence.T
    with times_covariance(precision) as multiply:
        y = multiply(noise - x @ theta).copy()
    return Simulation(X=x, Y=y, precision=precision, theta=theta)
