"""Module loci: the SNPs that move a module's score, at a stated false-discovery rate.

A score also follows the cis effects on its members. So each locus is tested a second time, on a
score made without the members that it acts on by themselves, and the weaker result counts.
"""

from collections.abc import Iterator
from typing import NamedTuple, get_type_hints

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.loci.clumping import least_r2, linkage_groups
from cggm.findings.loci.mapping import WEAK_LD_R2
from cggm.findings.modules.eigengenes import members_of
from cggm.findings.modules.scan import Scan, scan_scores
from cggm.findings.slopes import UnitVectors
from cggm.solver.machinery.threads import thread_pool
from cggm.stats.fdr import benjamini_hochberg
from cggm.stats.p_values import correlation_p_values
from cggm.stats.pca import first_component
from cggm.stats.regression import slopes, to_unit_length
from cggm.stats.residuals import project_out, row_space
from cggm.study.cis import classify_pairs
from cggm.study.prepared_study import Study
from cggm.thresholds import MIN_TESTED_MODULE_GENES

_MAX_LOCI_PER_MODULE = 10
_MIN_DOF_PER_LOCUS = 10  # so a small study is searched for fewer loci
_MAX_CHANCE_LOCI = 0.5  # a module's search ends at a locus that chance would give this often
_MAX_LISTED_Q_VALUE = 0.5
# A member has an effect of its own if it follows the SNP more closely than its membership implies,
# by this many standard errors.
_OWN_EFFECT_Z = 3
# The second test needs this many members without such an effect, and this share of the module.
_MIN_REMAINING_GENES = 3
_MIN_REMAINING_SHARE = 0.25
_CIS_WINDOW_MULTIPLE = 2  # linkage fades slowly, so members count as cis this many windows away


class _Row(NamedTuple):
    """A locus of one module. The annotations are the columns' dtypes."""

    module: int
    i: int
    correlation: float  # of the SNP with the score
    chance_loci: float  # that would be as strong, for this module


def find_module_loci(
    study: Study,
    data: UnitVectors,
    modules: Array,
    scores: Array,
    window: int,
    seed: int,
    threads: int,
) -> pd.DataFrame:
    """A row for each module and locus, surest first, with the lead SNP's index `i` and its slope.

    `modules` has each gene's module, and `scores` is modules × samples. The slope is in standard
    deviations of the score, for each copy of the effect allele.
    """
    groups = [genes for genes in members_of(modules) if len(genes) >= MIN_TESTED_MODULE_GENES]
    scores, score_sd = study.adjust(scores[: len(groups)])  # the largest come first
    to_unit_length(scores)
    rows: list[_Row] = []
    if groups:
        with thread_pool(threads) as pool:
            search = _ModuleSearch(
                study, data, scan_scores(study, data, scores, seed, pool), window
            )
            for k, members in enumerate(groups):
                rows += search.loci(k, members, scores[k])
    table = pd.DataFrame(rows, columns=list(_Row._fields)).astype(get_type_hints(_Row))
    # Chance gives each module that many loci, however many true ones it has.
    table["q_value"] = benjamini_hochberg(table.chance_loci.to_numpy(), len(groups))
    table = table[table.q_value <= _MAX_LISTED_Q_VALUE].sort_values(
        "chance_loci", ignore_index=True
    )
    sd_ratio = score_sd[table.module - 1] / study.snp_sd[table.i]
    snps = study.snps_at(table.i)[["snp", "chrom", "position", "effect_allele", "other_allele"]]
    return table.join([snps, slopes(table.correlation.to_numpy(), sd_ratio, data.dof - 1)])


class _ModuleSearch:
    """Forward selection of each module's loci, among the SNPs that the scan put forward."""

    def __init__(self, study: Study, data: UnitVectors, scan: Scan, window: int) -> None:
        self._study, self._data, self._scan, self._mixed = study, data, scan, study.mixed_model()
        self._window = window

    def loci(self, index: int, members: Array, score: Array) -> Iterator[_Row]:
        """Take the best SNP given those already taken, set its linked SNPs aside, and repeat."""
        study, data, candidates = self._study, self._data, self._scan.candidates
        snps = candidates.i[candidates.score == index].to_numpy()
        genotypes, groups = data.snps(snps, np.float32), linkage_groups(study, snps)
        is_open, taken = np.ones(len(snps), bool), genotypes[:0]
        for _ in range(min(_MAX_LOCI_PER_MODULE, max(data.dof // _MIN_DOF_PER_LOCUS, 1))):
            if not is_open.any():
                return
            adjusted = to_unit_length(project_out(genotypes, taken))
            correlations = adjusted @ to_unit_length(project_out(score, taken))
            best = int(np.argmax(np.abs(correlations) * is_open))
            chance = self._chance_loci(index, correlations[best], len(taken))
            if chance > _MAX_CHANCE_LOCI:
                return
            without_own = self._correlation_of_others(
                members, snps[best], adjusted[best], score, taken
            )
            chance = max(chance, self._chance_loci(index, without_own, len(taken)))
            yield _Row(index + 1, snps[best], genotypes[best] @ score, chance)
            linked = (genotypes @ genotypes[best]) ** 2 >= least_r2(study, groups[best], WEAK_LD_R2)
            is_open &= ~(linked & (groups == groups[best]))
            is_open[best] = False
            taken = row_space(np.vstack([taken, genotypes[best]]))

    def _chance_loci(self, index: int, correlation: float, conditioned_on: int) -> float:
        controlled = np.array(correlation / np.sqrt(self._scan.inflation[index]), float)
        p_value = correlation_p_values(controlled, self._data.dof - 1 - conditioned_on)
        return self._scan.chance_loci(index, float(p_value))

    def _correlation_of_others(
        self, members: Array, snp: int, genotype: Array, score: Array, taken: Array
    ) -> float:
        """The SNP's correlation with a score of the members that it has no special hold on.

        Those are the members that are not near it, and that follow it no more than their membership
        implies. The second condition needs no positions. It is 0 if too few members are left.
        """
        is_near = may_be_cis(self._study, self._data, members, snp, self._window)
        genes = self._data.genes[members[~is_near]]
        fewest = max(_MIN_REMAINING_GENES, _MIN_REMAINING_SHARE * len(members))
        if len(genes) < fewest:
            return 0.0
        direction = np.sign(genotype @ score)
        membership, with_snp = genes @ score, genes @ genotype * direction
        # Each member gives an estimate of the SNP's effect on the module. Most must agree.
        with_snp, membership = with_snp * np.sign(membership), np.abs(membership).clip(min=1e-9)
        typical = _weighted_median(with_snp / membership, membership)
        excess_z = (with_snp - max(typical, 0) * membership) * np.sqrt(self._data.dof)
        others = genes[excess_z < _OWN_EFFECT_Z]
        if len(others) < fewest:
            return 0.0
        remade = score if len(others) == len(members) else first_component(others)
        pair = np.vstack([project_out(remade, taken), genotype])
        if self._mixed:  # a score pools its genes, and may be far more heritable than they are
            pair = self._mixed.at_own_heritability(pair)
        remade, genotype = to_unit_length(pair)
        return float(remade @ genotype)


def may_be_cis(study: Study, data: UnitVectors, genes: Array, snp: int, window: int) -> Array:
    """Which of these genes are near the SNP, with a margin.

    A SNP without a position may lie on any chromosome, so it is taken to lie on the one whose
    genes follow it most.
    """
    if not study.snp_positions.unplaced.iloc[snp]:
        reach = _CIS_WINDOW_MULTIPLE * max(window, study.info.linkage.reach)
        return classify_pairs(study, np.full(len(genes), snp), genes, reach)[0] == "cis"
    chromosomes, genotype = study.genes.key.to_numpy()[genes], data.snps(np.array([snp]))[0]
    following = pd.Series((data.genes[genes] @ genotype) ** 2).groupby(chromosomes).sum()
    return (chromosomes == following.idxmax()) & (chromosomes != "")


def _weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    cumulative = weights[order].cumsum()
    return values[order[np.searchsorted(cumulative, cumulative[-1] / 2)]]
