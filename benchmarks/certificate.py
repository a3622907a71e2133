"""The objective and the paper's criterion of any fit, in float64 and without cggm's solver."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from cggm._util.arrays import Array

_CELLS = 8_000_000
_FILLED, _MOST_INVERTED = 6, 20_000  # entries for each gene; genes


def certify(
    x: Array, y: Array, precision: sp.spmatrix, theta: sp.spmatrix, penalties: tuple[float, float]
) -> tuple[float, float]:
    n, q = y.shape
    on_network, on_snps = penalties
    precision, theta = sp.csc_matrix(precision), sp.csr_matrix(theta)
    x, y = ((a - a.mean(0)).T / np.sqrt(n) for a in (x, y))
    load = theta.T @ x
    labels = connected_components(precision, directed=False)[1]
    largest = labels == np.bincount(labels).argmax()
    # A component with many edges is quicker inverted whole.
    whole = largest.sum() <= _MOST_INVERTED and precision[largest].nnz > _FILLED * largest.sum()
    held, rest = np.flatnonzero(largest & whole), np.flatnonzero(~(largest & whole))
    inverse, log_determinant = _inverse(precision[held][:, held])
    spread = np.empty_like(load)
    spread[held] = inverse @ load[held]
    if len(rest):
        factor = _factor(precision[rest][:, rest])
        spread[rest] = factor.solve(load[rest])
        log_determinant += np.log(factor.U.diagonal()).sum()
    upper = sp.triu(precision, 1, format="coo")
    objective = -log_determinant + np.vdot(y, precision @ y) + np.vdot(load, 2 * y + spread)
    objective += 2 * on_network * np.abs(upper.data).sum() + on_snps * np.abs(theta.data).sum()

    total, step = 0.0, max(1, _CELLS // q)
    residual = 2 * (y + spread)
    for top in range(0, len(x), step):
        total += _excess(x[top : top + step] @ residual.T, theta[top : top + step], on_snps)
    order, plus, minus = (
        np.argsort(labels, kind="stable"),
        np.hstack([y, spread]),
        np.hstack([y, -spread]),
    )
    place = np.cumsum(largest) - 1
    for top in range(0, q, step):
        genes = order[top : top + step]
        gradient, dense = minus[genes] @ plus.T, np.isin(genes, held)
        gradient[np.ix_(dense, held)] -= inverse[place[genes[dense]]]
        reach = np.flatnonzero(np.isin(labels, labels[genes[~dense]]))  # elsewhere, Σ is zero
        if len(reach):
            unit = (reach[:, None] == genes).astype(float)
            gradient[:, reach] -= _factor(precision[reach][:, reach]).solve(unit).T
        diagonal = np.arange(len(genes)), genes
        total += np.abs(gradient[diagonal]).sum()
        gradient[diagonal] = -on_network  # so that the unpenalised diagonal adds nothing below
        total += _excess(gradient, precision[:, genes].T, on_network)
    return float(objective), total / (np.abs(precision.data).sum() + np.abs(theta.data).sum())


def _factor(matrix: sp.spmatrix) -> Any:
    return splu(sp.csc_matrix(matrix), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})


def _inverse(matrix: sp.spmatrix) -> tuple[Array, float]:
    """Also the matrix's log determinant."""
    if not matrix.shape[0]:
        return np.zeros((0, 0)), 0.0
    root, failed = lapack.dpotrf(matrix.toarray(order="F"), overwrite_a=True)
    assert not failed, "Λ is not positive definite"
    log_determinant = 2 * np.log(root.diagonal()).sum()
    upper = lapack.dpotri(root, overwrite_c=True)[0]
    return upper + np.triu(upper, 1).T, log_determinant


def _excess(gradient: Array, values: sp.spmatrix, penalty: float) -> float:
    """The l1 norm of the minimum-norm subgradient. Overwrites `gradient`."""
    rows, columns, entries = sp.find(values)
    total = np.abs(gradient[rows, columns] + penalty * np.sign(entries)).sum()
    gradient[rows, columns] = 0
    np.abs(gradient, out=gradient)
    return float(total + (gradient[gradient > penalty] - penalty).sum())
