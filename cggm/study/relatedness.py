"""The genetic relationship matrix (GRM) of a study, and the choice of SNPs for kinship."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, ceil_div, thinned
from cggm.errors import InputError
from cggm.settings.for_jobs import StudySettings
from cggm.stats.kinship import genetic_relationship
from cggm.stats.pca import randomized_pca
from cggm.stats.residuals import project_out, with_intercept
from cggm.study.variants.store import GenotypeStore
from cggm.thresholds import MAX_KINSHIP_SAMPLES

MIXED_MODEL_SNPS = 100_000  # the most that the mixed model's kinship is estimated from
_MAX_ANCESTRY_SNPS = 30_000  # that the components of ancestry are taken from
_MAX_ANCESTRY_GENOTYPES = 120_000_000  # with many samples, fewer SNPs are used
_TILE_CELLS = 4_000_000


def check_mixed_model_size(samples: int, settings: StudySettings) -> None:
    """Raise an InputError if there are too many samples for the mixed model."""
    if samples > MAX_KINSHIP_SAMPLES:
        raise InputError(
            f"Settings: adjust.relatedness suits at most {MAX_KINSHIP_SAMPLES:,} samples, and this "
            f"study has {samples:,}. Set it to auto, and keep one of each family with "
            f"{settings.exclusion_setting}."
        )


def thin_snps(snps: pd.DataFrame, limit: int) -> Array:
    """Return the indices of up to `limit` SNPs, evenly spaced among the autosomal and unplaced.

    Other chromosomes are used only if there are no such SNPs, because X would reflect sex.
    """
    autosomal = np.flatnonzero(snps.autosomal | snps.unplaced)
    usable = autosomal if len(autosomal) else np.arange(len(snps))
    return thinned(usable, limit)


def snp_tiles(snps: Array, n: int) -> Iterator[Array]:
    """Split the SNPs' indices into tiles whose genotypes, for `n` samples, take little memory."""
    yield from np.array_split(snps, ceil_div(len(snps) * n, _TILE_CELLS))


def relationship_matrix(
    store: GenotypeStore, snps: Array, basis: Array, samples: Array | None = None
) -> Array:
    """Return the GRM (samples × samples) at these SNPs, with the covariates regressed out.

    It covers all the samples, unless `samples` lists some.
    """
    n = basis.shape[1]
    tiles = (store.unit_vectors(tile, np.float32) for tile in snp_tiles(snps, n))
    return genetic_relationship(tiles, basis, np.arange(n) if samples is None else samples)


def ancestry_components(basis: Array, store: GenotypeStore, snps: Array, count: int) -> Array:
    """Return the leading components of these SNPs, less the covariates, in rows of unit variance.

    They are approximate, and need no matrix of samples × samples.
    """
    n = basis.shape[1]
    covariates = with_intercept(basis).astype(np.float32)
    tiles = snp_tiles(thinned(snps, min(_MAX_ANCESTRY_SNPS, _MAX_ANCESTRY_GENOTYPES // n)), n)
    rows = np.vstack([project_out(store.unit_vectors(t, np.float32), covariates) for t in tiles])
    return randomized_pca(rows, min(count, len(rows) // 2), len(rows))
