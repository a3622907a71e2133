"""What chance gives a large study's SNP edges, from shuffles that each cover part of the genome.

Chance edges come in proportion to the genome, so one genome's worth shows their number. The
strongest decide the verdicts, and are few. Beyond them, an exponential tail is fitted.
"""

import numpy as np

from cggm._util.arrays import Array
from cggm.findings.edges import scale_factors, snp_edge_strengths
from cggm.stats.evidence import TAIL_VALUES, Chance
from cggm.stats.fdr import benjamini_hochberg, count_at_least
from cggm.study.prepared_study import Study
from cggm.tuning.null_edges import NullEdges
from cggm.tuning.permutation_count import run_of

_MAX_COUNT_ERROR = 0.05  # the standard error of the number of edges, as a share of it
_MAX_TAIL_DISPERSION = 2  # the variance of the number in the tail, over a Poisson count's
_MAX_SAMPLES_SHARE = 0.5  # of the gradient that makes an edge
_RARE_SNPS = 0.99  # the quantile that stands for them; a few odd SNPs seldom meet an outlier


def has_light_tail(study: Study, penalty: float) -> bool:
    """Whether no one sample could supply much of an edge at this penalty.

    Where an outlier meets a rare genotype, it makes an edge far beyond any fitted tail. That is too
    rare for a sample of the genome to show, so it is ruled out beforehand.
    """
    means = study.store.means
    farthest_call = np.quantile(
        np.maximum(means, 2 - means) / scale_factors(study).snps, _RARE_SNPS
    )
    gradient = 2 * farthest_call * np.abs(study.array("expression")).max() / study.info.samples
    return bool(gradient <= _MAX_SAMPLES_SHARE * penalty)


def stands_for_genome(study: Study, nulls: NullEdges) -> bool:
    """Whether the sample will do in place of shuffles of the whole genome.

    It will not if edges come in clumps, as when a SNP happens to follow a factor that many genes
    share.
    """
    if not nulls.converged.all():
        return False
    strengths = snp_edge_strengths(study, nulls.snps, nulls.theta, nulls.precision)
    tail, runs = np.argsort(strengths)[-TAIL_VALUES:], run_of(nulls.snps, study.info.snps)

    def variance(runs_of_edges: Array) -> float:
        counts = np.bincount(runs_of_edges, minlength=runs.max() + 1)
        return float(len(counts) * counts.var())

    is_precise = variance(runs) <= (_MAX_COUNT_ERROR * len(runs)) ** 2
    return is_precise and variance(runs[tail]) <= _MAX_TAIL_DISPERSION * TAIL_VALUES


def chance_counts(strengths: Array, of_kind: Array, of_all: Array, genomes: float) -> Array:
    """How many edges of one kind chance would give each of these strengths, in one genome.

    A kind has few null edges if it has few pairs. So it gets at least its share of those `of_all`.
    """
    share = min((len(of_kind) + 1) / len(of_all), 1)
    as_others = share * Chance(np.sort(of_all), genomes, least_scale=1e-12).count(strengths)
    return np.maximum(count_at_least(np.sort(of_kind), strengths) / genomes, as_others)


def sampled_q_values(strengths: Array, of_kind: Array, of_all: Array, genomes: float) -> Array:
    return benjamini_hochberg(chance_counts(strengths, of_kind, of_all, genomes), 1)
