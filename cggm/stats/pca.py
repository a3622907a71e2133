"""Principal component analysis: exact for covariates, and randomised for quality control."""

from collections.abc import Iterable

import numpy as np
import scipy.linalg

from cggm._util.arrays import Array, thinned
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import residualize

RANDOMIZED_VARIABLES = 4000  # `randomized_pca` thins the variables evenly to this many, by default
_OVERSAMPLING = 8  # components that the subspace has beyond those asked for
_POWER_ITERATIONS = 6
_MIN_PRODUCT_FOR_SIGN = 1e-4  # a smaller product with the rows' sum cannot sign a component


def exact_pca(tiles: Iterable[Array], basis: Array) -> Array:
    """Every component of the standardised variables, once the covariates are regressed out.

    The variables come in tiles (variables × samples), which are overwritten. The result is
    components × samples, leading component first, in rows of unit length.
    """
    n = basis.shape[1]
    gram = np.zeros((n, n))
    for rows in tiles:
        sd = residualize(rows, basis)
        rows /= np.where(sd > 0, sd, np.inf)[:, None]
        gram += rows.T @ rows
    eigenvalues, eigenvectors = np.linalg.eigh(gram)
    rank = int((eigenvalues > 1e-9 * eigenvalues[-1]).sum())
    return eigenvectors[:, ::-1][:, :rank].T


def randomized_pca(rows: Array, count: int, most: int = RANDOMIZED_VARIABLES) -> Array:
    """Approximate scores on the leading components of centred rows, by subspace iteration.

    The result is `count` × samples in float32, each row of unit variance. It has no rows if there
    are too few variables.
    """
    n = rows.shape[1]
    rows = thinned(rows, most).astype(np.float32)
    if not 0 < count < len(rows):
        return np.zeros((0, n), np.float32)
    to_unit_length(rows)
    subspace = np.random.default_rng(0).standard_normal((n, count + _OVERSAMPLING), np.float32)
    for _ in range(_POWER_ITERATIONS):
        subspace = np.linalg.qr(rows.T @ (rows @ subspace))[0]
    rotation = np.linalg.svd(rows @ subspace, full_matrices=False)[2]
    scores = rotation[:count] @ subspace.T
    scores[(scores**3).sum(1) < 0] *= -1  # the sign is arbitrary, so put the long tail above
    return scores * np.float32(np.sqrt(n))


def first_component(rows: Array) -> Array:
    """The exact first component of centred rows, over the samples, with unit length.

    It is signed to rise with the mean of the rows, as WGCNA signs an eigengene.
    """
    is_wide = len(rows) < rows.shape[1]
    gram = rows @ rows.T if is_wide else rows.T @ rows
    leading = scipy.linalg.eigh(gram, subset_by_index=[len(gram) - 1] * 2)[1][:, 0]
    component = to_unit_length(leading @ rows if is_wide else leading.copy())
    with_mean = rows.sum(0) @ component
    # Two genes that move oppositely have a mean that says nothing, so the first gene decides.
    direction = with_mean if abs(with_mean) > _MIN_PRODUCT_FOR_SIGN else rows[0] @ component
    return component if direction > 0 else -component
