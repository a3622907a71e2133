"""The test of a module's score: does a locus shift the expression that its genes share?

A score also follows the cis effects on its members. So each locus is tested a second time, on a
score made without the members that it acts on by themselves.
"""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, thinned
from cggm.findings.slopes import UnitVectors
from cggm.stats.p_values import correlation_p_values, inflation_factor
from cggm.stats.pca import first_component
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import project_out
from cggm.study.prepared_study import Study

# A member has an effect of its own if it follows the SNP more closely than its membership implies,
# by this many standard errors.
_OWN_EFFECT_Z = 3
# The second test needs this many members without such an effect, and this share of the module.
_MIN_REMAINING_GENES = 3
_MIN_REMAINING_SHARE = 0.25
_CIS_WINDOW_MULTIPLE = 2  # linkage fades slowly, so members count as cis this many windows away
_GENOMIC_CONTROL_SNPS = 5000


class ScoreTest:
    """`scores` are adjusted as the genes are, and have unit length."""

    name = "score"

    def __init__(
        self, study: Study, data: UnitVectors, members: list[Array], scores: Array, window: int
    ) -> None:
        self._study, self._data, self._members, self._window = study, data, members, window
        self._mixed, self._inflation = study.mixed_model(), _genomic_control(study, data, scores)
        self.components = dict(enumerate(scores[:, None]))

    def second_p_value(self, module: int, snp: int, genotype: Array, taken: Array) -> float:
        """The `genotype` is that of the SNP, given the loci that are `taken`."""
        score = self.components[module][0]
        whole = genotype @ to_unit_length(project_out(score, taken))
        others = self._correlation_of_others(self._members[module], snp, genotype, score, taken)
        controlled = min(abs(whole), abs(others)) / np.sqrt(self._inflation[module])
        return float(correlation_p_values(np.array(controlled), self._data.dof - 1 - len(taken)))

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
    places, chromosomes = study.snp_positions, study.genes.key.to_numpy()[genes]
    if not places.unplaced.iloc[snp]:
        reach = _CIS_WINDOW_MULTIPLE * max(window, study.info.linkage.reach)
        return study.places.distances(np.full(len(genes), snp), genes) <= reach
    genotype = data.snps(np.array([snp]))[0]
    following = pd.Series((data.genes[genes] @ genotype) ** 2).groupby(chromosomes).sum()
    return (chromosomes == following.idxmax()) & (chromosomes != "")


def _genomic_control(study: Study, data: UnitVectors, scores: Array) -> Array:
    """Each score's median χ² over its null value, where structure has been left in; otherwise 1.

    One module may follow ancestry even though the genes as a whole do not.
    """
    structure = study.info.structure
    if study.info.heritability is not None or not (structure and structure.present):
        return np.ones(len(scores))
    genotypes = data.snps(thinned(np.arange(study.info.snps), _GENOMIC_CONTROL_SNPS), np.float32)
    z_scores = genotypes @ scores.T.astype(np.float32) * np.sqrt(data.dof)
    return np.maximum(inflation_factor(z_scores), 1)


def _weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    cumulative = weights[order].cumsum()
    return values[order[np.searchsorted(cumulative, cumulative[-1] / 2)]]
