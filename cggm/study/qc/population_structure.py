"""A test of whether expression follows ancestry or relatedness that the covariates leave.

If it does, permutations understate the false-discovery rate. Large kinships do not show structure,
since every cross has them by chance. But chance kinship on some chromosomes is independent of that
on the others, so structure is what two halves of the genome agree on. Even a slight one does harm
if expression follows it, and even a strong one does none if not.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincc

from cggm._util.arrays import Array, thinned
from cggm.stats.kinship import subset_relationship
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import project_out, subset_basis, with_intercept
from cggm.stats.transforms import winsorize_robustly
from cggm.study.prepared_study import StudyInfo
from cggm.study.relatedness import relationship_matrix, thin_snps
from cggm.study.variants.store import GenotypeStore
from cggm.summary import PopulationStructure
from cggm.thresholds import MAX_KINSHIP_SAMPLES

# A larger study is thinned to these.
_MAX_SNPS = 40_000
_MAX_SAMPLES = 2000
_MAX_GENES = 5000
# Each end of a single chromosome needs this many independent loci, or the ends may be linked.
_MIN_LOCI = 10
_MIN_Z = 4  # of the correlation between the halves
_CLOSE_MADS = 5  # median absolute deviations, which is 3.4 standard deviations
_LEVEL = 0.01  # at which expression is held to follow the structure
_WINSOR_SD = 3  # so that one odd sample is not taken for a population


class _Agreement(NamedTuple):
    """Between the kinships of two halves of the genome, over pairs of samples."""

    covariance: float  # which is the variance of true kinship
    correlation: float
    z: float
    sd: float  # of the noisier half's kinship; 0 if either is constant

    @classmethod
    def of(cls, kinships: list[Array], covariates: int) -> "_Agreement":
        n = len(kinships[0])
        first, second = (kinship[np.tri(n, k=-1, dtype=bool)] for kinship in kinships)
        sds = float(first.std()), float(second.std())
        if not min(sds) > 0:
            return cls(0, 0, 0, 0)
        covariance = float(np.mean(first * second, dtype=float))
        correlation = covariance / (sds[0] * sds[1])
        z = correlation * len(first) ** 0.5 * (1 - covariates / n)
        return cls(covariance, correlation, z, max(sds))


def detect_population_structure(
    store: GenotypeStore, snps: pd.DataFrame, basis: Array, y: Array
) -> PopulationStructure | None:
    """Test whether two halves of the genome agree on kinship, and whether `y` follows that.

    `y` is the adjusted expression, genes × samples. Returns None if the genotypes have no two
    unlinked parts to compare.
    """
    n = basis.shape[1]
    used = thin_snps(snps, _MAX_SNPS)
    positions = {name: snps[name].iloc[used] for name in ("key", "contig", "position", "row")}
    halves, separate_chromosomes = _split_genome(pd.DataFrame(positions))
    if min(map(len, halves)) == 0:
        return None
    samples = np.sort(np.random.default_rng(0).permutation(n)[:_MAX_SAMPLES])
    basis, unadjusted = subset_basis(basis, samples), np.zeros((0, len(samples)))
    relationships = [relationship_matrix(store, half, np.zeros((0, n)), samples) for half in halves]
    kinships = [_excess_kinship(relationship, basis) for relationship in relationships]
    left = _Agreement.of(kinships, len(basis))
    if not left.sd > 0 or (not separate_chromosomes and left.sd**-2 < _MIN_LOCI):
        return None
    # Taking out a component that mixes chromosomes makes them agree, even with no structure.
    at_first = _Agreement.of([_excess_kinship(r, unadjusted) for r in relationships], 0)
    present = min(left.z, at_first.z) > _MIN_Z
    covariates = with_intercept(basis).astype(np.float32)
    expression = thinned(y, _MAX_GENES)[:, samples]
    # The product shows groups, however slight, but is blind to a pair that stands alone.
    agreements = kinships[0] @ kinships[1], _close_pairs(kinships)
    p_value = min(2 * min(_following_p_value(a, expression, covariates) for a in agreements), 1)
    return PopulationStructure(
        found=present and p_value < _LEVEL,
        correlation=round(left.correlation, 4),
        inflation=round(left.covariance * (n - 1), 4),
        present=present,
        expression_p_value=float(f"{p_value:.2g}"),
    )


def _close_pairs(kinships: list[Array]) -> Array:
    """Each pair's kinship if it stands out in both halves, and otherwise 0."""
    first, second = (k * (k > _CLOSE_MADS * np.median(np.abs(k))) for k in kinships)
    return np.minimum(first, second)


def _following_p_value(agreement: Array, y: Array, covariates: Array) -> float:
    """Mantel's test of whether samples that are alike in `agreement` are alike in expression.

    The null turns the expression at random in the space that the `covariates` leave, which keeps
    the genes' correlations. A gamma distribution with its first three moments gives the tail.
    """
    dof = y.shape[1] - len(covariates)
    profiles = winsorize_robustly(y.astype(np.float32), _WINSOR_SD)
    profiles = to_unit_length(project_out(profiles, covariates))
    a, b = (_traceless(matrix, covariates) for matrix in (agreement, profiles.T @ profiles))
    variance = 2 * _inner(a, a) * _inner(b, b) / ((dof - 1) * (dof + 2))
    if not variance > 0:
        return 1.0
    third_moment = 8 * _inner(a @ a, a) * _inner(b @ b, b) / dof**3
    shape = 4 / max(third_moment / variance**1.5, 0.01) ** 2
    z = _inner(a, b) / variance**0.5
    return float(gammaincc(shape, max(shape + z * shape**0.5, 0)))


def _traceless(matrix: Array, covariates: Array) -> Array:
    """The symmetric part of a matrix in the space that the covariates leave, less its mean."""
    matrix = project_out(project_out((matrix + matrix.T) / 2, covariates).T, covariates)
    identity = project_out(np.eye(len(matrix), dtype=np.float32), covariates)
    return matrix - identity * (matrix.trace() / max(identity.trace(), 1))


def _inner(a: Array, b: Array) -> float:
    return float(np.sum(a * b, dtype=float))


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


def _excess_kinship(relationship: Array, basis: Array) -> Array:
    """Return each pair's adjusted kinship, less what adjustment gives unrelated pairs."""
    n = len(relationship)
    unrelated = project_out(np.eye(n, dtype=np.float32), with_intercept(basis).astype(np.float32))
    observed = subset_relationship(relationship, np.arange(n), basis)
    excess = observed * (unrelated.trace() / max(observed.trace(), 1e-30)) - unrelated
    np.fill_diagonal(excess, 0)  # a sample's own value reflects its missing calls and inbreeding
    return excess


def relatives_warning(info: StudyInfo) -> str | None:
    """A warning if expression follows relatives or ancestry that the fit did not allow for."""
    found = info.structure and info.structure.found
    if not (found or info.replicates) or info.heritability is not None:
        return None
    cause = "several samples have the same genotypes"
    if info.structure and found:
        evidence = structure_p_value(info.structure)
        cause = f"expression follows relatives or ancestry that the covariates leave ({evidence})"
    remedy = "Set adjust.relatedness to auto."
    if info.samples > MAX_KINSHIP_SAMPLES:
        remedy = (
            f"The mixed model suits at most {MAX_KINSHIP_SAMPLES:,} samples, so keep one of each "
            f"family with {info.settings.exclusion_setting}, and add ancestry to the covariates."
        )
    return (
        "The false-discovery rates and q-values are unreliable, and many more SNP edges may be "
        f"false: {cause}. {remedy}"
    )


def structure_p_value(structure: PopulationStructure) -> str:
    """The test's p-value as text. Its far tail is only approximate."""
    p_value = structure.expression_p_value
    return f"p = {p_value:.1g}" if p_value >= 1e-4 else "p < 0.0001"
