"""A study's kinship: which SNPs it is estimated from, and how many samples it suits."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.errors import InputError
from cggm.stats.kinship import genetic_relationship
from cggm.study.variants.store import GenotypeStore

MOST_SAMPLES = 5000  # for anything that holds a samples × samples matrix
MIXED_MODEL_SNPS = 100_000  # the most that the mixed model's kinship is estimated from
_TILE_CELLS = 4_000_000


def require_few_enough(samples: int) -> None:
    """Refuse the mixed model for a study with too many samples."""
    if samples > MOST_SAMPLES:
        raise InputError(
            f"Settings: adjust.relatedness suits at most {MOST_SAMPLES:,} samples, and this study "
            f"has {samples:,}. Turn it off, keep one of each family with filter.exclude_samples, "
            "and add adjust.genotype_pcs."
        )


def thin_snps(snps: pd.DataFrame, most: int) -> Array:
    """The indices of up to `most` SNPs, evenly along the autosomes. X would follow sex."""
    autosomal = np.flatnonzero(snps.autosomal | snps.unplaced)
    usable = autosomal if len(autosomal) else np.arange(len(snps))
    return usable[:: -(-len(usable) // most)]


def snp_tiles(snps: Array, samples: int) -> Iterator[Array]:
    """These SNPs' indices, in runs whose genotypes fit in memory."""
    yield from np.array_split(snps, -(-len(snps) * samples // _TILE_CELLS))


def kinship(store: GenotypeStore, snps: Array, basis: Array, samples: Array | None = None) -> Array:
    """The genetic relationship matrix at these SNPs, among these samples or all."""
    n = basis.shape[1]
    tiles = (store.unit_vectors(tile, np.float32) for tile in snp_tiles(snps, n))
    return genetic_relationship(tiles, basis, np.arange(n) if samples is None else samples)
