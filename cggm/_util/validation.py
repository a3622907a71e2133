"""Validation of the arrays and data frames that callers pass to the Python API."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.errors import InputError


def as_matrix(data: Any, name: str) -> tuple[Array, list[str]]:
    """Return `data` as a real samples × variables matrix, and its column names if it has any.

    The data are copied only if their type must change. `name` is the argument's name, for errors.
    """
    if sp.issparse(data):
        raise InputError(f"{name} is a sparse matrix. Pass {name}.toarray().")
    if np.ma.is_masked(data):
        raise InputError(f"{name} has masked values. Fill them in.")
    try:
        matrix = np.asarray(data)
        if matrix.dtype.kind == "c":
            raise TypeError("complex values")
        half_or_long_double = matrix.dtype.char in "eg"
        if matrix.dtype.kind not in "iuf" or half_or_long_double or not matrix.dtype.isnative:
            matrix = matrix.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only real numbers ({error}).") from None
    if matrix.ndim != 2:
        raise InputError(f"{name} has shape {matrix.shape}. It must be samples × variables.")
    return matrix, [str(column) for column in getattr(data, "columns", ())]


def check_xy(X: Any, Y: Any) -> tuple[Array, Array, list[str], list[str]]:
    """Check that X (samples × SNPs) and Y (samples × genes) can be fitted together.

    Returns the two matrices, then the SNP names and the gene names, which are empty for plain
    arrays.
    """
    (x, snps), (y, genes) = as_matrix(X, "X"), as_matrix(Y, "Y")
    check_rows(X, Y, len(x), len(y))
    if len(y) < 2 or not y.shape[1]:
        raise InputError(f"Y has shape {y.shape}. It needs at least two samples and one column.")
    not_finite = np.flatnonzero(~np.isfinite(y).all(0))
    if len(not_finite):
        column = genes[not_finite[0]] if genes else not_finite[0]
        raise InputError(f"Y, column {column}: a value is missing or infinite. Fill it in.")
    return x, y, snps, genes


def check_rows(X: Any, Y: Any, x_rows: int, y_rows: int) -> None:
    """Check that X and Y have the same samples, as far as their numbers and labels show."""
    if x_rows != y_rows:
        raise InputError(
            f"X has {x_rows:,} rows and Y has {y_rows:,}. Both must be samples × variables."
        )
    if hasattr(X, "columns") and hasattr(Y, "columns") and not X.index.equals(Y.index):
        labelled = not any(list(frame.index) == list(range(x_rows)) for frame in (X, Y))
        if labelled or set(X.index) == set(Y.index):
            raise InputError("X and Y have different row labels. Align them first: Y.loc[X.index].")
