"""Which gene may carry a hotspot's effect to its distant targets.

Among samples of one genotype, a mediator still moves with the targets, and in the direction that
the locus implies. A neighbour that is regulated in cis but does nothing does not.
"""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.slopes import UnitVectors, snp_slopes
from cggm.stats.p_values import positive_correlation_p_values
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import (
    project_out,
    row_space,
)
from cggm.study.cis import cis_ranges
from cggm.study.prepared import Study

_REGULATED = 0.01  # the p-value of a candidate on the lead SNP
_MOST_SNPS = 5  # of a locus, that stand for its genotype
_COLUMNS = {
    "hotspot": int,
    "j": int,
    "score": float,
    "p_value": float,
    "cis_slope": float,
    "cis_p_value": float,
}


def find_mediators(
    study: Study, data: UnitVectors, distant: pd.DataFrame, window: int
) -> pd.DataFrame:
    """`distant` has the hotspots' distant links, with the `hotspot` and its `lead` SNP's index."""
    found = [pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)]
    start, stop = cis_ranges(study.genes, study.snp_positions, window).T
    for number, edges in distant.groupby("hotspot"):
        lead, members = edges.lead.iloc[0], np.unique(edges.i)
        near = np.flatnonzero(np.searchsorted(members, start) < np.searchsorted(members, stop))
        cis = snp_slopes(study, data, np.full(len(near), lead), near).assign(j=near)
        cis = cis[cis.p_value <= _REGULATED]
        targets = np.setdiff1d(edges.j, near)
        if len(cis) and len(targets):
            others = edges.i[edges.i != lead].groupby(edges.i).size().nlargest(_MOST_SNPS - 1)
            locus = np.r_[lead, others.index][: max(1, data.dof // 20)].astype(int)
            score, p = _scores(data, locus, cis.j.to_numpy(), targets)
            figures = number, cis.j, score, p, cis.slope, cis.p_value
            found.append(pd.DataFrame(dict(zip(_COLUMNS, figures, strict=True))))
    table = pd.concat(found).sort_values(["hotspot", "score"], ascending=[True, False])
    named = study.genes[["gene", "symbol"]].iloc[table.j].reset_index(drop=True)
    return pd.concat([table.reset_index(drop=True), named], axis=1)


def _scores(
    data: UnitVectors, locus: Array, candidates: Array, targets: Array
) -> tuple[Array, Array]:
    """The product of a path's two correlations, and a one-sided p-value for the second.

    They are the candidate's with the lead SNP, and with the targets' mean given the locus.
    """
    snps = data.snps(locus)
    genotype = row_space(snps)

    def aligned(genes: Array) -> Array:
        """Less the genotype, and turned so that the lead SNP raises each."""
        y = data.genes[genes] * np.sign(data.genes[genes] @ snps[0])[:, None]
        return to_unit_length(project_out(y, genotype))

    onward = aligned(candidates) @ to_unit_length(aligned(targets).sum(0))
    score = np.abs(data.genes[candidates] @ snps[0]) * onward
    return score, positive_correlation_p_values(onward, data.dof - 1 - len(genotype))
