"""A test for population structure or relatedness that remains after adjusting for covariates.

Such structure makes permutations understate the false-discovery rate. Large kinships do not show
it, since every cross has them by chance. But chance kinship on some chromosomes is independent of
that on the others, so the test correlates kinship between two halves of the genome.
"""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.stats.residuals import with_intercept
from cggm.study.prepared_study import StudyInfo
from cggm.study.relatedness import MAX_KINSHIP_SAMPLES, relationship_matrix, thin_snps
from cggm.study.variants.store import GenotypeStore
from cggm.summary import PopulationStructure

_MAX_SNPS, _MAX_SAMPLES = 40_000, 2000  # a larger study is subsampled
# Each end of a single chromosome needs this many independent loci, or the ends may be linked.
_MIN_LOCI = 10
# Structure is reported if the correlation is significant, is not slight, and would inflate tests.
_MIN_Z, _MIN_CORRELATION, _MIN_INFLATION = 5, 0.08, 0.2


def detect_population_structure(
    store: GenotypeStore, snps: pd.DataFrame, basis: Array
) -> PopulationStructure | None:
    """Test whether kinship in one half of the genome correlates with that in the other.

    Returns None if the genotypes have no two unlinked parts to compare.
    """
    n = basis.shape[1]
    thinned = thin_snps(snps, _MAX_SNPS)
    positions = {name: snps[name].iloc[thinned] for name in ("key", "contig", "position", "row")}
    halves, separate_chromosomes = _split_genome(pd.DataFrame(positions))
    if min(map(len, halves)) == 0:
        return None
    samples = np.sort(np.random.default_rng(0).permutation(n)[:_MAX_SAMPLES])
    first, second = (_excess_kinship(store, half, basis, samples) for half in halves)
    sds = first.std(), second.std()
    if not min(sds) > 0 or (not separate_chromosomes and max(sds) ** -2 < _MIN_LOCI):
        return None
    covariance = float(np.mean(first * second, dtype=float))  # the variance of true kinship
    correlation, inflation = covariance / float(np.prod(sds)), covariance * (n - 1)
    effective_pairs = len(first) * (1 - len(basis) / n) ** 2  # allowing for the covariates
    found = (
        correlation * effective_pairs**0.5 > _MIN_Z
        and correlation > _MIN_CORRELATION
        and inflation > _MIN_INFLATION
    )
    return PopulationStructure(
        found=found, correlation=round(correlation, 4), inflation=round(inflation, 4)
    )


def _split_genome(snps: pd.DataFrame) -> tuple[tuple[Array, Array], bool]:
    """Return two halves of the SNPs' indices, and whether they are on separate chromosomes.

    Chromosomes are sorted by size and assigned alternately. With only one, its two ends are used.
    """
    contigs = snps.contig[snps.key != ""]
    if contigs.nunique() > 1:
        by_size = contigs.value_counts().sort_index().sort_values(kind="stable").index
        odd = contigs.isin(by_size[::2]).to_numpy()
        return (contigs.index[odd].to_numpy(), contigs.index[~odd].to_numpy()), True
    order = snps.sort_values(["position", "row"]).index.to_numpy()
    end = len(order) * 2 // 5  # the middle fifth is left out, to weaken linkage between the ends
    return (order[:end], order[len(order) - end :]), False


def _excess_kinship(store: GenotypeStore, snps: Array, basis: Array, samples: Array) -> Array:
    """Return each pair's kinship at these SNPs, less what adjustment gives unrelated pairs."""
    covariates = with_intercept(basis)[:, samples].astype(np.float32)
    unrelated = np.eye(len(samples), dtype=np.float32) - covariates.T @ covariates
    observed = relationship_matrix(store, snps, basis, samples)
    excess = observed * (unrelated.trace() / max(observed.trace(), 1e-30)) - unrelated
    return excess[np.tri(len(samples), k=-1, dtype=bool)]


def relatives_warning(info: StudyInfo) -> str | None:
    """A warning if the samples have relatives or structure that the fit did not allow for."""
    if not (info.structure and info.structure.found) or info.settings.adjust.relatedness:
        return None
    remedy = "Set adjust.relatedness to true."
    if info.samples > MAX_KINSHIP_SAMPLES:
        remedy = (
            f"adjust.relatedness suits at most {MAX_KINSHIP_SAMPLES:,} samples, so keep one of "
            "each family, and add ancestry to the covariates."
        )
    return (
        "The false-discovery rates and q-values are unreliable, and many more SNP edges may be "
        "false: the samples have relatives or structure that the covariates leave (kinship "
        f"correlates at {info.structure.correlation:.2f} between halves of the genome). {remedy}"
    )
