"""Mediation analysis: which cis gene may carry a hotspot's effect to its distant targets.

Among samples of one genotype, a mediator still moves with the targets, and in the direction that
the locus implies. But so does a neighbour that only shares a pathway or a hidden factor with them.
What sets a mediator apart is that it is their source: it moves with them more closely than they
move with each other, and by as much as would account for the locus's effect on them.
"""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.slopes import UnitVectors, snp_slopes
from cggm.stats.fdr import count_at_least
from cggm.stats.p_values import positive_correlation_p_values
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import project_out, row_space
from cggm.study.cis import cis_ranges
from cggm.study.prepared_study import Study
from cggm.thresholds import MEDIATOR_CIS_LEVEL

_MAX_LOCUS_SNPS = 5  # the most SNPs that stand for the genotype of a locus
_MIN_DOF_PER_LOCUS_SNP = 20  # so a small study uses fewer of them
_MIN_TARGETS = 3  # with fewer, the spread of their correlations is unknown, and p-values are 1
_MIN_TAIL_TARGETS = 6  # the tail is fitted to the top fifth of the targets, or this many if more
_MIN_TAIL_SCALE_SE = 0.5  # in standard errors: what sampling alone gives
# A candidate is ruled out if the share of the locus's effect that it would carry is this far from
# 1.
_MEDIATED_SHARE_TOLERANCE = 0.3
_MIN_R2_WITH_TARGETS = 0.01  # a floor on the divisor in that share's upper bound
_ALMOST_ONE = 1 - 1e-9  # keeps correlations from ±1, and divisors from 0
_COLUMNS = {
    "hotspot": int,
    "j": int,
    "score": float,
    "p_value": float,
    "cis_slope": float,
    "cis_p_value": float,
}


def find_mediators(
    study: Study, data: UnitVectors, targets: pd.DataFrame, window: int
) -> pd.DataFrame:
    """Score each hotspot's candidate mediators: the genes in cis that its lead SNP regulates.

    `targets` has `hotspot`, `lead`, `i` and `j`. The result has `_COLUMNS`, `gene` and `symbol`,
    with each hotspot's best candidate first.
    """
    tables = [pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)]
    start, stop = cis_ranges(study.genes, study.snp_positions, window).T
    for number, pairs in targets.groupby("hotspot"):
        lead, snps = pairs.lead.iloc[0], np.unique(pairs.i)
        # The genes that have one of these SNPs in their cis range.
        cis_genes = np.flatnonzero(np.searchsorted(snps, start) < np.searchsorted(snps, stop))
        cis = snp_slopes(study, data, np.full(len(cis_genes), lead), cis_genes).assign(j=cis_genes)
        candidates = cis[cis.p_value <= MEDIATOR_CIS_LEVEL]
        distant_genes = np.setdiff1d(pairs.j, cis_genes)
        if len(candidates) and len(distant_genes):
            locus = _locus_snps(pairs, lead, data.dof)
            score, p_value = _mediation_scores(data, locus, candidates.j.to_numpy(), distant_genes)
            columns = {
                "hotspot": number,
                "j": candidates.j,
                "score": score,
                "p_value": p_value,
                "cis_slope": candidates.slope,
                "cis_p_value": candidates.p_value,
            }
            tables.append(pd.DataFrame(columns))
    table = pd.concat(tables).sort_values(["hotspot", "score"], ascending=[True, False])
    names = study.genes[["gene", "symbol"]].iloc[table.j].reset_index(drop=True)
    return pd.concat([table.reset_index(drop=True), names], axis=1)


def _locus_snps(pairs: pd.DataFrame, lead: int, dof: int) -> Array:
    """The SNPs that stand for a locus's genotype: its lead, and then those with most targets."""
    others = pairs.i[pairs.i != lead].groupby(pairs.i).size().nlargest(_MAX_LOCUS_SNPS - 1)
    return np.r_[lead, others.index][: max(1, dof // _MIN_DOF_PER_LOCUS_SNP)].astype(int)


def _mediation_scores(
    data: UnitVectors, locus: Array, candidates: Array, targets: Array
) -> tuple[Array, Array]:
    """Each candidate's score and p-value. The arguments are indices, with the lead SNP first.

    The score is the product of two correlations: the candidate's with the lead SNP, and its partial
    correlation with the targets' mean, given the locus. The p-value is for the second's being above
    both 0 and what the targets themselves have, and allows for the number of candidates. It is 1
    for a candidate that would carry far too little or too much.
    """
    snps = data.snps(locus)
    lead, genotype_basis = snps[0], row_space(snps)

    def oriented_residuals(genes: Array) -> Array:
        """Sign the genes so that the lead SNP raises each, and regress the locus out."""
        oriented = data.genes[genes] * np.sign(data.genes[genes] @ lead)[:, None]
        return to_unit_length(project_out(oriented, genotype_basis))

    of_targets = oriented_residuals(targets)
    total = of_targets.sum(0)
    with_targets = oriented_residuals(candidates) @ to_unit_length(total.copy())
    among_targets = np.einsum("ij,ij->i", of_targets, to_unit_length(total - of_targets))
    with_lead = np.abs(data.genes[candidates] @ lead)
    dof = data.dof - 1 - len(genotype_basis)
    p_values = np.maximum(
        positive_correlation_p_values(with_targets, dof),
        _p_values_as_a_target(with_targets, among_targets, dof),
    )
    least, most = _mediated_shares(data.genes @ lead, candidates, targets, with_targets, total)
    p_values[(least > 1 + _MEDIATED_SHARE_TOLERANCE) | (most < 1 - _MEDIATED_SHARE_TOLERANCE)] = 1
    return with_lead * with_targets, np.minimum(p_values * len(candidates), 1)


def _mediated_shares(
    with_lead: Array, candidates: Array, targets: Array, with_targets: Array, total: Array
) -> tuple[Array, Array]:
    """Bounds on the share of the locus's effect that each candidate would carry. A mediator's is 1.

    The first takes the candidate as measured exactly, and the second as a noisy measure of all that
    the targets share. `with_lead` is for every gene, and `total` is the targets' summed residuals.
    """
    effects = np.abs(with_lead) / np.sqrt(np.maximum(1 - with_lead**2, 1 - _ALMOST_ONE))
    count, squares = len(targets), max(float(total @ total), 1 - _ALMOST_ONE)
    least = effects[candidates] * with_targets * np.sqrt(squares) / effects[targets].sum()
    shared = (1 - count / squares) * count / max(count - 1, 1)  # of the variance of their sum
    return least, least * np.maximum(shared / np.maximum(with_targets**2, _MIN_R2_WITH_TARGETS), 1)


def _p_values_as_a_target(correlations: Array, of_targets: Array, dof: int) -> Array:
    """The chance that one more target would have so high a correlation.

    That is its rank among them. Among and beyond the highest, an exponential tail on Fisher's scale
    takes over, which allows for its own scale's being estimated from a few.
    """
    if len(of_targets) < _MIN_TARGETS:
        return np.ones(len(correlations))
    z, ascending = (
        np.arctanh(r.clip(-_ALMOST_ONE, _ALMOST_ONE)) for r in (correlations, np.sort(of_targets))
    )
    highest = min(max(len(ascending) // 5, _MIN_TAIL_TARGETS), len(ascending) - 1)
    threshold = ascending[-highest - 1]
    scale = max(np.mean(ascending[-highest:] - threshold), _MIN_TAIL_SCALE_SE / np.sqrt(dof))
    in_tail = (1 + np.maximum(z - threshold, 0) / (highest * scale)) ** -highest
    rank = np.maximum(count_at_least(ascending, z), highest) + 1
    return rank / (len(ascending) + 1) * in_tail
