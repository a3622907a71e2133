"""Principal components, to use as covariates."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cggm.errors import InputError
from cggm.study.design import residualise

Array = NDArray[Any]


def add_components(basis: Array, tiles: Iterable[Array], count: int, setting: str) -> Array:
    """The basis, and the leading components of what it leaves of these rows, each standardised.

    The tiles are overwritten.
    """
    if not count:
        return basis
    n = basis.shape[1]
    similarity = np.zeros((n, n))
    for rows in tiles:
        deviations = residualise(rows, basis)
        rows /= np.where(deviations > 0, deviations, np.inf)[:, None]
        similarity += rows.T @ rows
    sizes, vectors = np.linalg.eigh(similarity)
    rank = int((sizes > 1e-9 * sizes[-1]).sum())
    if count >= rank:
        raise InputError(
            f"adjust.{setting} is {count}, but the data have only {rank} components. Use far fewer."
        )
    return np.vstack([basis, vectors[:, ::-1][:, :count].T])
