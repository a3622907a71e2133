"""Which cis gene may carry a hotspot's effect to its distant targets.

A neighbour that only shares a pathway with the targets moves with them too. So the test of
mediation is put to the mean of half of the targets. A candidate must explain that better than the
other half does, as their source would.
"""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, thinned
from cggm.findings.paths.mediation import MediationTest, Question
from cggm.findings.slopes import UnitVectors, snp_slopes
from cggm.stats.mediation import given
from cggm.stats.regression import to_unit_length
from cggm.study.prepared_study import Study
from cggm.thresholds import MEDIATOR_CIS_LEVEL

_MAX_LOCUS_SNPS = 5  # the most SNPs that stand for the genotype of a locus
_MIN_DOF_PER_LOCUS_SNP = 20  # so a small study uses fewer of them
_MAX_TESTED_TARGETS = 200
_COLUMNS = {
    "hotspot": int,
    "j": int,
    "score": float,
    "p_value": float,
    "cis_slope": float,
    "cis_p_value": float,
}


def find_mediators(
    study: Study, data: UnitVectors, test: MediationTest, targets: pd.DataFrame, window: int
) -> pd.DataFrame:
    """Score each hotspot's candidate mediators: the genes in cis that its lead SNP regulates.

    `targets` has `hotspot`, `lead`, `i` and `j`. The result has `_COLUMNS`, `gene` and `symbol`,
    with each hotspot's best candidate first.
    """
    tables, questions = [], []
    for number, pairs in targets.groupby("hotspot"):
        lead, snps = pairs.lead.iloc[0], np.unique(pairs.i)
        cis_genes = study.places.cis_snps(window).rows_with_any(snps)
        cis = snp_slopes(study, data, np.full(len(cis_genes), lead), cis_genes).assign(j=cis_genes)
        candidates = cis[cis.p_value <= MEDIATOR_CIS_LEVEL]
        distant_genes = np.setdiff1d(pairs.j, cis_genes)
        if len(candidates) and len(distant_genes):
            locus = _locus_snps(pairs, lead, data.dof)
            j, tested = candidates.j.to_numpy(), thinned(distant_genes, _MAX_TESTED_TARGETS)
            questions.append(Question(lead, tested[::2], j, tested[1::2], np.zeros(0, int)))
            columns = {
                "hotspot": number,
                "j": candidates.j,
                "score": _scores(data, locus, j, distant_genes),
                "cis_slope": candidates.slope,
                "cis_p_value": candidates.p_value,
            }
            tables.append(pd.DataFrame(columns))
    for rows, answer in zip(tables, test.answers(questions), strict=True):
        rows["p_value"] = answer.p_values[: answer.cis_count]
    empty = pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
    table = pd.concat([empty, *tables]).sort_values(["hotspot", "score"], ascending=[True, False])
    names = study.genes[["gene", "symbol"]].iloc[table.j].reset_index(drop=True)
    return pd.concat([table.reset_index(drop=True), names], axis=1)


def _locus_snps(pairs: pd.DataFrame, lead: int, dof: int) -> Array:
    """The SNPs that stand for a locus's genotype: its lead, and then those with most targets."""
    others = pairs.i[pairs.i != lead].groupby(pairs.i).size().nlargest(_MAX_LOCUS_SNPS - 1)
    return np.r_[lead, others.index][: max(1, dof // _MIN_DOF_PER_LOCUS_SNP)].astype(int)


def _scores(data: UnitVectors, locus: Array, candidates: Array, targets: Array) -> Array:
    """The arguments are indices, with the lead SNP first.

    A score is the product of two correlations: the candidate's with the lead SNP, and its partial
    correlation with the targets' mean, given the locus.
    """
    snps = data.snps(locus)

    def oriented_residuals(genes: Array) -> Array:
        """Sign the genes so that the lead SNP raises each, and regress the locus out."""
        return given(data.genes[genes] * np.sign(data.genes[genes] @ snps[0])[:, None], snps)

    mean = to_unit_length(oriented_residuals(targets).sum(0))
    return np.abs(data.genes[candidates] @ snps[0]) * (oriented_residuals(candidates) @ mean)
