"""Loci that act on many distant genes through the network, rather than by edges of their own.

The better a cis gene carries a locus's effect, the fewer distant edges the model needs. Counting
edges alone would miss just those hotspots whose mediator can be named.
"""

import numpy as np
import pandas as pd

from cggm.findings.loci.clumping import LINKAGE
from cggm.findings.slopes import UnitVectors, snp_slopes
from cggm.study.cis import classify_pairs
from cggm.study.prepared import Study
from cggm.thresholds import CREDIBLE

_SHADOW = 0.1  # r² with a larger locus, from which its targets could show through
_FAMILY_RATE, _FEWEST_TARGETS = 0.05, 5


def indirect_targets(
    study: Study, data: UnitVectors, edges: pd.DataFrame, totals: pd.DataFrame, window: int
) -> pd.DataFrame:
    """The distant genes that a cis SNP reaches, where a plain regression bears that out.

    `q_value` is Bonferroni's, over all genes and all such SNPs.
    """
    sources = edges.i[(edges.kind == "cis") & ~(edges.q_value > CREDIBLE)].unique()
    pairs = totals[(totals.direct == 0) & totals.i.isin(sources)]
    kind = classify_pairs(study, pairs.i.to_numpy(), pairs.j.to_numpy(), window)[0]
    pairs = pairs[kind == "trans"].reset_index(drop=True)
    i, j = pairs.i.to_numpy(), pairs.j.to_numpy()
    found = snp_slopes(study, data, i, j)
    pairs["q_value"] = found.p_value * len(sources) * study.info.genes
    agrees = (pairs.q_value <= _FAMILY_RATE) & (found.slope * pairs.total > 0)
    pairs = pairs[agrees]
    return pairs[pairs.groupby("i").j.transform("size") >= _FEWEST_TARGETS][["i", "j", "q_value"]]


def join_loci(study: Study, indirect: pd.DataFrame, sizes: pd.Series) -> pd.DataFrame:
    """Add each SNP's `lead`: one of those in `sizes`, the direct hotspots, or else a new one."""
    known, leads = sizes.to_dict(), {}
    counts = indirect.groupby("i").size().sort_values(ascending=False, kind="stable")
    contig = study.snp_positions.contig.to_numpy()
    for snp, count in counts.items():
        near = np.array([snp, *(lead for lead in known if contig[lead] == contig[snp])])
        unit_vectors = study.store.unit_vectors(near)
        linkage = pd.Series((unit_vectors[1:] @ unit_vectors[0]) ** 2, near[1:])
        if linkage.max() >= LINKAGE:
            leads[snp] = linkage.idxmax()
        elif not any(known[lead] >= count for lead in linkage.index[linkage >= _SHADOW]):
            leads[snp], known[snp] = snp, count
    joined = indirect.assign(lead=indirect.i.map(leads)).dropna()
    return joined.astype({"lead": int})
