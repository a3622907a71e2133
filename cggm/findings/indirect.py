"""Loci that act on many distant genes through the network, rather than by edges of their own.

The better a cis gene carries a locus's effect, the fewer distant edges the model needs. Counting
edges alone would miss just those hotspots whose mediator can be named.
"""

import numpy as np
import pandas as pd

from cggm.findings.regression import Directions, snp_slopes
from cggm.study.pairs import locate
from cggm.study.prepared import Study
from cggm.summary import CREDIBLE

LINKAGE = 0.5  # r² with a locus's lead SNP
_SHADOW = 0.1  # r² with a larger locus, from which its targets could show through
_FAMILY_RATE, _FEWEST_TARGETS = 0.05, 5


def indirect_targets(
    study: Study, data: Directions, edges: pd.DataFrame, totals: pd.DataFrame, window: int
) -> pd.DataFrame:
    """The distant genes that a cis SNP reaches, where a plain regression bears that out.

    `q_value` is Bonferroni's, over all genes and all such SNPs.
    """
    sources = edges.i[(edges.kind == "cis") & ~(edges.q_value > CREDIBLE)].unique()
    pairs = totals[(totals.direct == 0) & totals.i.isin(sources)].reset_index(drop=True)
    i, j = pairs.i.to_numpy(), pairs.j.to_numpy()
    found = snp_slopes(study, data, i, j)
    pairs["q_value"] = found.p_value * len(sources) * study.about.genes
    agrees = (pairs.q_value <= _FAMILY_RATE) & (found.slope * pairs.total > 0)
    pairs = pairs[agrees & (locate(study, i, j, window)[0] == "trans")]
    return pairs[pairs.groupby("i").j.transform("size") >= _FEWEST_TARGETS][["i", "j", "q_value"]]


def join_loci(study: Study, indirect: pd.DataFrame, sizes: pd.Series) -> pd.DataFrame:
    """Add each SNP's `lead`: one of those in `sizes`, the direct hotspots, or else a new one."""
    known, leads = sizes.to_dict(), {}
    counts = indirect.groupby("i").size().sort_values(ascending=False, kind="stable")
    contig = study.places.contig.to_numpy()
    for snp, count in counts.items():
        near = np.array([snp, *(lead for lead in known if contig[lead] == contig[snp])])
        directions = study.store.directions(near)
        linkage = pd.Series((directions[1:] @ directions[0]) ** 2, near[1:])
        if linkage.max() >= LINKAGE:
            leads[snp] = linkage.idxmax()
        elif not any(known[lead] >= count for lead in linkage.index[linkage >= _SHADOW]):
            leads[snp], known[snp] = snp, count
    joined = indirect.assign(lead=indirect.i.map(leads)).dropna()
    return joined.astype({"lead": int})
