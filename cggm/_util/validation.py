"""Checks on the arrays and data frames that callers pass."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.errors import InputError


def as_matrix(data: Any, name: str) -> tuple[Array, list[str]]:
    """A numeric matrix, without a copy where possible, and its column names (empty if none)."""
    if sp.issparse(data):
        raise InputError(f"{name} is a sparse matrix. Pass {name}.toarray().")
    if np.ma.is_masked(data):
        raise InputError(f"{name} has masked values. Fill them in.")
    try:
        matrix = np.asarray(data)
        if matrix.dtype.kind == "c":
            raise TypeError("complex values")
        if matrix.dtype.kind not in "iuf" or matrix.dtype.char in "eg" or not matrix.dtype.isnative:
            matrix = matrix.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only real numbers ({error}).") from None
    if matrix.ndim != 2:
        raise InputError(f"{name} has shape {matrix.shape}. It must be samples × variables.")
    return matrix, [str(column) for column in getattr(data, "columns", ())]


def paired(X: Any, Y: Any) -> tuple[Array, Array, list[str], list[str]]:
    """X and Y for a fit, and the names of their columns."""
    (x, snps), (y, genes) = as_matrix(X, "X"), as_matrix(Y, "Y")
    if len(x) != len(y):
        raise InputError(
            f"X has {len(x):,} rows and Y has {len(y):,}. Both must be samples × variables."
        )
    if len(y) < 2 or not y.shape[1]:
        raise InputError(f"Y has shape {y.shape}. It needs at least two samples and one column.")
    if hasattr(X, "columns") and hasattr(Y, "columns") and not X.index.equals(Y.index):
        labelled = not any(list(frame.index) == list(range(len(x))) for frame in (X, Y))
        if labelled or set(X.index) == set(Y.index):
            raise InputError("X and Y have different row labels. Align them first: Y.loc[X.index].")
    broken = np.flatnonzero(~np.isfinite(y).all(0))
    if len(broken):
        column = genes[broken[0]] if genes else broken[0]
        raise InputError(f"Y, column {column}: a value is missing or infinite. Fill it in.")
    return x, y, snps, genes
