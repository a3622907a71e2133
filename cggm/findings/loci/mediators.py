"""Mediation analysis: which cis gene may carry a hotspot's effect to its distant targets.

Among samples of one genotype, a mediator still moves with the targets, and in the direction that
the locus implies. A nearby gene that is regulated in cis but has no effect does not.
"""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.slopes import UnitVectors, snp_slopes
from cggm.stats.p_values import positive_correlation_p_values
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import project_out, row_space
from cggm.study.cis import cis_ranges
from cggm.study.prepared_study import Study
from cggm.thresholds import MEDIATOR_CIS_LEVEL

_MAX_LOCUS_SNPS = 5  # that stand for the genotype of a locus
_DOF_PER_SNP = 20  # a small study uses fewer: one for this many degrees of freedom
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
    return np.r_[lead, others.index][: max(1, dof // _DOF_PER_SNP)].astype(int)


def _mediation_scores(
    data: UnitVectors, locus: Array, candidates: Array, targets: Array
) -> tuple[Array, Array]:
    """Each candidate's score and p-value. The arguments are indices, with the lead SNP first.

    The score is the product of two correlations: the candidate's with the lead SNP, and its partial
    correlation with the targets' mean, given the locus. The p-value is one-sided, for the second.
    """
    snps = data.snps(locus)
    lead, genotype_basis = snps[0], row_space(snps)

    def oriented_residuals(genes: Array) -> Array:
        """Sign the genes so that the lead SNP raises each, and regress the locus out."""
        oriented = data.genes[genes] * np.sign(data.genes[genes] @ lead)[:, None]
        return to_unit_length(project_out(oriented, genotype_basis))

    target_mean = to_unit_length(oriented_residuals(targets).sum(0))
    with_targets = oriented_residuals(candidates) @ target_mean
    with_lead = np.abs(data.genes[candidates] @ lead)
    dof = data.dof - 1 - len(genotype_basis)
    return with_lead * with_targets, positive_correlation_p_values(with_targets, dof)
