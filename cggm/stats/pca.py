"""Principal component analysis: exact for covariates, and randomised for quality control."""

from collections.abc import Iterable

import numpy as np

from cggm._util.arrays import Array, thinned
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import residualize

RANDOMIZED_VARIABLES = 4000  # `randomized_pca` thins the variables evenly to this many, by default
_OVERSAMPLING, _POWER_ITERATIONS = 8, 6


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
