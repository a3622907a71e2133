"""Kinship between samples, from their genotypes. The matrices are samples × samples, in float32.

The two estimators differ on purpose. The genetic relationship matrix includes shared ancestry,
which the mixed model must allow for. KING's leaves ancestry out, so it finds true relatives.
"""

from collections.abc import Iterable

import numpy as np

from cggm._util.arrays import Array, thinned
from cggm.stats.residuals import project_out, with_intercept

_MEDIAN_DISTANCE_SAMPLES = 500  # the typical distance is taken from this many samples' pairs


def genetic_relationship(tiles: Iterable[Array], basis: Array, samples: Array) -> Array:
    """The GRM of these `samples`, XᵀX, once the covariates are regressed out. Its scale is free.

    Each tile is SNPs × all samples, in centred rows of unit length.
    """
    covariates = with_intercept(basis).astype(np.float32)
    relationship = np.zeros((len(samples), len(samples)), np.float32)
    for tile in tiles:
        x = project_out(tile, covariates).take(samples, axis=1)
        relationship += x.T @ x
    return relationship


def subset_relationship(relationship: Array, samples: Array, basis: Array) -> Array:
    """The GRM among fewer samples, with the covariates in their `basis` regressed out again."""
    covariates = with_intercept(basis).astype(np.float32)
    part = relationship[np.ix_(samples, samples)]
    part -= covariates.T @ (covariates @ part)  # from the columns, and then from the rows
    return project_out(part, covariates)


def king_robust(tiles: Iterable[tuple[Array, Array]], n: int) -> Array:
    """KING-robust kinship: ½ − Σ(a − b)² / (4 × the pair's lesser count of heterozygous calls).

    Each tile is two arrays of SNPs × samples: the allele counts, 0 where missing, and 1 where
    called. A pair's sums run over the SNPs called in both. Inbred or haploid samples have no
    heterozygous calls, so there the distance of a typical pair sets the scale.
    """
    distance, heterozygous = np.zeros((2, n, n), np.float32)
    for copies, called in tiles:
        distance += (copies**2).T @ called
        distance -= copies.T @ copies
        heterozygous += (1 - np.abs(copies - 1)).T @ called
    distance += distance.T.copy()
    typical = max(float(np.median(thinned(distance, _MEDIAN_DISTANCE_SAMPLES))), 1)
    if np.median(heterozygous.diagonal()) > typical / 4:
        distance /= -4 * np.minimum(heterozygous, heterozygous.T).clip(min=1)
    else:
        distance /= -2 * typical
    distance += 0.5
    return distance
