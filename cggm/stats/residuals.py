"""Regressing covariates out of variables, by projection on an orthonormal basis.

A *basis* is covariates × samples. Its rows are orthonormal and centred, so it leaves out the
intercept; `with_intercept` adds that.
"""

import numpy as np

from cggm._util.arrays import Array

# A variable that keeps less than this share of its length counts as wholly explained.
COLLINEARITY_TOLERANCE = 1e-6
_RIDGE = 1e-9  # keeps `fill_gaps` solvable if a category's values are all missing


def projection(rows: Array, basis: Array) -> Array:
    """The least-squares fit of each row (variables × samples) on orthonormal rows."""
    return (rows @ basis.T) @ basis


def project_out(rows: Array, basis: Array) -> Array:
    """The residuals of that fit, as a new array. Unlike `residualize`, it does not centre."""
    return rows - projection(rows, basis)


def residualize(rows: Array, basis: Array) -> Array:
    """Centre the rows and regress the covariates out of them, in place.

    Returns the standard deviation of each row's residuals, with divisor n. It is exactly 0 for a
    row that is constant, or that the covariates explain entirely.
    """
    constant = np.ptp(rows, axis=1) == 0
    rows -= rows.mean(1, keepdims=True)
    before = after = np.einsum("ij,ij->i", rows, rows)
    if len(basis):
        rows -= projection(rows, basis)
        after = np.einsum("ij,ij->i", rows, rows)
    explained = constant | (after <= COLLINEARITY_TOLERANCE**2 * before)
    return np.sqrt(np.where(explained, 0, after) / rows.shape[1])


def fill_gaps(rows: Array, gaps: Array, basis: Array) -> None:
    """Fill each row's `gaps` with what its other values predict from the covariates, in place.

    The gaps then have residuals of 0. The mean would leave them the covariates' effect, reversed,
    and rows that share their gaps would share that.
    """
    covariates = with_intercept(basis)
    for k in np.flatnonzero(gaps.any(1)):
        row, missing = rows[k], gaps[k]
        mean, at_gaps = row[~missing].mean(), covariates[:, missing]
        row[missing] = mean
        # The basis is orthonormal over all samples, so this is its Gram matrix over the others.
        gram = np.eye(len(covariates)) - at_gaps @ at_gaps.T
        slopes = np.linalg.solve(gram + _RIDGE * np.eye(len(gram)), covariates @ (row - mean))
        row[missing] += slopes @ at_gaps


def residual_dof(basis: Array) -> int:
    """The degrees of freedom that the mean and the covariates leave."""
    covariates, samples = basis.shape
    return samples - 1 - covariates


def with_intercept(basis: Array) -> Array:
    """The basis with a constant first row, of unit length."""
    n = basis.shape[1]
    return np.vstack([np.full(n, n**-0.5), basis])


def orthonormalize(design: Array) -> tuple[Array, Array]:
    """A basis for a design (covariates × samples), by Gram–Schmidt.

    Also returns a mask of the covariates that were kept: those that are neither constant nor
    collinear with earlier ones.
    """
    basis, kept = np.zeros(design.shape), np.zeros(len(design), bool)
    for k, row in enumerate(design):
        centred = row - row.mean()
        residual = project_out(project_out(centred, basis), basis)  # twice, against rounding
        length = np.linalg.norm(residual)
        if np.ptp(row) > 0 and length > COLLINEARITY_TOLERANCE * np.linalg.norm(centred):
            basis[k], kept[k] = residual / length, True
    return basis[kept], kept


def subset_basis(basis: Array, samples: Array) -> Array:
    """A basis for the same covariates among only these samples.

    It uses the SVD, with an absolute cut-off. `orthonormalize` would keep a covariate that is
    constant among these samples but for rounding.
    """
    part = basis[:, samples] - basis[:, samples].mean(1, keepdims=True)
    _, singular_values, vectors = np.linalg.svd(part, full_matrices=False)
    return vectors[singular_values > COLLINEARITY_TOLERANCE]


def row_space(rows: Array) -> Array:
    """Orthonormal rows that span these rows, which are not centred first."""
    # `scipy.linalg.orth` takes twice as long on the few rows that most callers have.
    vectors, singular_values, _ = np.linalg.svd(rows.T, full_matrices=False)
    return vectors.T[singular_values > COLLINEARITY_TOLERANCE * singular_values.max(initial=0)]
