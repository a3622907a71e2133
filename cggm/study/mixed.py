"""Allowing for relatives: samples covary as V = hK + (1 − h)I, for the kinship K.

Multiplying expression and genotypes by V^-½ leaves independent samples, so the fit is the same
convex one, and is generalised least squares. That needs one heritability h for all genes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg
from numpy.typing import NDArray

from cggm.errors import InputError
from cggm.study.design import with_intercept
from cggm.study.kinship import MOST_SAMPLES, kinship, spread_snps
from cggm.study.store import Store

Array = NDArray[Any]
_MOST_SNPS = 100_000
_GRID = np.arange(96) / 100
_MOST_GENES = 5000  # to estimate h from
_NEIGHBOURS = 8  # directions, in order of size, that a shuffle may exchange


@dataclass(frozen=True)
class MixedModel:
    """K = U diag(sizes) Uᵀ, in the space that the covariates leave."""

    vectors: Array  # U, samples × directions
    sizes: Array  # their mean is 1
    heritability: float

    def whitening(self) -> Array:
        """V^-½, samples × samples."""
        return (self.vectors * self._weights()) @ self.vectors.T

    def colouring(self) -> Array:
        """V^½, which undoes the whitening."""
        return (self.vectors / self._weights()) @ self.vectors.T

    def kinship(self) -> Array:
        return (self.vectors * self.sizes.astype(np.float32)) @ self.vectors.T

    def covariance(self) -> Array:
        """V."""
        h = self.heritability
        return h * self.kinship().astype(float) + (1 - h) * np.eye(len(self.vectors))

    def shuffling(self, random: np.random.Generator) -> Array:
        """V^-½, then a shuffle that is valid for every gene, whatever its own heritability.

        A gene more heritable than h stays a little correlated between whitened samples, so those
        cannot be exchanged. But along K's directions it is independent and symmetric, and along
        directions of nearly one size it has nearly one variance.
        """
        count = len(self.sizes)
        signs = random.choice(np.array([-1, 1], np.float32), count)
        order = np.argsort(np.arange(count) // _NEIGHBOURS + random.random(count))
        return (self.vectors * (signs * self._weights())) @ self.vectors[:, order].T

    def _weights(self) -> Array:
        return ((self.heritability * self.sizes + 1 - self.heritability) ** -0.5).astype(np.float32)


def require_few_enough(samples: int) -> None:
    if samples > MOST_SAMPLES:
        raise InputError(
            f"Settings: adjust.relatedness suits at most {MOST_SAMPLES:,} samples, and this study "
            f"has {samples:,}. Turn it off, keep one of each family with filter.exclude_samples, "
            "and add adjust.genotype_pcs."
        )


def fit_mixed_model(store: Store, snps: pd.DataFrame, basis: Array, y: Array) -> MixedModel:
    """`y` is genes × samples, with the basis taken out."""
    return mixed_model_of(kinship(store, spread_snps(snps, _MOST_SNPS), basis), basis, y)


def mixed_model_of(similarity: Array, basis: Array, y: Array) -> MixedModel:
    """`similarity` is a kinship of any scale, without the covariates. It is overwritten."""
    covariates = with_intercept(basis).astype(np.float32)
    similarity *= (len(similarity) - len(covariates)) / similarity.trace()
    # This gives the covariates' directions the eigenvalue −1, so that they sort first.
    similarity -= covariates.T @ covariates
    sizes, vectors = scipy.linalg.eigh(similarity, overwrite_a=True, driver="evd")
    sizes = sizes[len(covariates) :].astype(float).clip(min=0)
    vectors = np.ascontiguousarray(vectors[:, len(covariates) :])
    each = heritabilities(y[:: -(-len(y) // _MOST_GENES)] @ vectors, sizes)
    return MixedModel(vectors, sizes, round(float(np.median(each)), 3))


def heritabilities(rotated: Array, sizes: Array) -> Array:
    """Each gene's, by restricted maximum likelihood on a grid. `rotated` is YU."""
    variances = _GRID[:, None] * sizes + 1 - _GRID[:, None]
    deviance = len(sizes) * np.log(rotated**2 @ (1 / variances).T) + np.log(variances).sum(1)
    return _GRID[deviance.argmin(1)]
