"""False-discovery rates and q-values of SNP edges, from refits to permuted genotypes."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.edges import snp_edge_strengths
from cggm.stats.fdr import (
    benjamini_hochberg,
    permutation_fdr,
    permutation_fdr_interval,
    permutation_q_values,
)
from cggm.study.cis import classify_pairs
from cggm.study.prepared_study import Study
from cggm.summary import FdrEstimate
from cggm.tuning.null_edges import NullEdges

_KINDS = ("cis", "trans", "unknown")


def null_snp_edges(nulls: NullEdges, study: Study, window: int) -> pd.DataFrame:
    """The SNP edges of every permutation's fit: `permutation`, `kind`, `strength`, `i` and `j`."""
    kind, _ = classify_pairs(study, nulls.snps, nulls.genes, window)
    columns = {
        "permutation": nulls.permutation,
        "kind": pd.Series(kind, dtype=str),
        "strength": snp_edge_strengths(study, nulls.snps, nulls.theta, nulls.precision),
        "i": nulls.snps,
        "j": nulls.genes,
    }
    return pd.DataFrame(columns)


def snp_edge_q_values(
    snp_edges: pd.DataFrame, null_edges: pd.DataFrame, permutations: int, genes: int
) -> Array:
    """Each SNP edge's q-value, from its `strength`. Without permutations, all are NaN.

    An edge is compared with null edges of its own `kind`, because a trans edge is one of far more
    candidates than a cis edge. A distant edge is also no surer than its plain regression.
    """
    q_values = np.full(len(snp_edges), np.nan)
    if not permutations:
        return q_values
    for kind in _KINDS:
        of_kind = (snp_edges.kind == kind).to_numpy()
        observed = snp_edges.strength[of_kind].to_numpy()
        null = null_edges.strength[null_edges.kind == kind].to_numpy()
        q_values[of_kind] = permutation_q_values(observed, null, permutations)
    distant = (snp_edges.kind != "cis").to_numpy()
    q_values[distant] = np.maximum(q_values[distant], _movement_q_values(snp_edges[distant], genes))
    return q_values


def _movement_q_values(edges: pd.DataFrame, genes: int) -> Array:
    """Q-values for the gene's moving with the SNP at all, among all `genes`, for each SNP apart.

    A SNP that moves one gene, and not that gene's neighbours, has edges to them that only cancel
    what the network would pass on. No permutation has such edges, so none can count them.
    """
    p_values, q_values = edges.p_value.to_numpy(), np.empty(len(edges))
    for rows in edges.groupby("i").indices.values():
        q_values[rows] = benjamini_hochberg(p_values[rows], genes)
    return q_values


def fdr_by_kind(
    snp_edges: pd.DataFrame, null_edges: pd.DataFrame, permutations: int
) -> dict[str, FdrEstimate]:
    """The FDR of "all" SNP edges, and of the "cis" and "trans" ones where there are any.

    It is empty without permutations.
    """
    if not permutations:
        return {}

    def estimate(*kinds: str) -> FdrEstimate:
        permutation = null_edges.permutation[null_edges.kind.isin(kinds)]
        null_counts = np.bincount(permutation, minlength=permutations)
        return estimate_fdr(int(snp_edges.kind.isin(kinds).sum()), null_counts.tolist())

    present = [kind for kind in ("cis", "trans") if (snp_edges.kind == kind).any()]
    return {"all": estimate(*_KINDS)} | {kind: estimate(kind) for kind in present}


def estimate_fdr(edges: int, null_counts: list[int]) -> FdrEstimate:
    """The FDR of a fit with this many `edges`, given the number that each permutation gave."""
    return FdrEstimate(
        rate=float(permutation_fdr(edges, sum(null_counts), len(null_counts))),
        interval=permutation_fdr_interval(edges, null_counts),
        edges=edges,
        null_edges=null_counts,
    )
