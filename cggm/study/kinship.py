"""How alike the samples' genotypes are, once the covariates are taken out."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.study.design import with_intercept
from cggm.study.store import Store

Array = NDArray[Any]
MOST_SAMPLES = 5000  # for anything that holds a samples × samples matrix
_TILE_CELLS = 4_000_000


def spread_snps(snps: pd.DataFrame, most: int) -> Array:
    """Up to `most` SNPs, evenly along the autosomes; X would make kinship follow sex."""
    sexless = np.flatnonzero(snps.autosomal | snps.unplaced)
    usable = sexless if len(sexless) else np.arange(len(snps))
    return usable[:: -(-len(usable) // most)]


def kinship(store: Store, snps: Array, basis: Array, among: Array | slice = slice(None)) -> Array:
    """XXᵀ for the standardised SNPs less the covariates, in single precision, of any scale."""
    n, covariates = basis.shape[1], with_intercept(basis).astype(np.float32)
    similarity = np.zeros((len(np.arange(n)[among]),) * 2, np.float32)
    for tile in np.array_split(snps, -(-len(snps) * n // _TILE_CELLS)):
        x = store.directions(tile, np.float32)
        x = np.ascontiguousarray((x - (x @ covariates.T) @ covariates)[:, among])
        similarity += x.T @ x
    return similarity
