"""False-discovery rates and q-values of SNP edges, from refits to permuted genotypes."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.edges import snp_edge_strengths
from cggm.findings.sampled_null import sampled_q_values
from cggm.stats.evidence import Chance, log_likelihood_ratios
from cggm.stats.fdr import (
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
    snp_edges: pd.DataFrame, null_edges: pd.DataFrame, permutations: int, share: float = 1
) -> Array:
    """Each SNP edge's q-value, from its `strength`. Without permutations, all are NaN.

    An edge is compared with null edges of its own `kind`, because a trans edge is one of far more
    candidates than a cis edge. It is no surer than its `scan_q_value`, if it has one. An edge that
    `cancels` is no discovery, and gets 1. Each permutation covered this `share` of the genome.
    """
    if not permutations:
        return np.full(len(snp_edges), np.nan)
    q_values = np.ones(len(snp_edges))
    for kind in _KINDS:
        of_kind = ((snp_edges.kind == kind) & ~snp_edges.cancels).to_numpy()
        observed = snp_edges.strength[of_kind].to_numpy()
        null = null_edges.strength[null_edges.kind == kind].to_numpy()
        if share < 1:
            of_all = null_edges.strength.to_numpy()
            q_values[of_kind] = sampled_q_values(observed, null, of_all, permutations * share)
        else:
            q_values[of_kind] = permutation_q_values(observed, null, permutations)
    return np.fmax(q_values, snp_edges.scan_q_value.to_numpy())


def scan_q_values(
    snp_edges: pd.DataFrame, signals: pd.DataFrame, chance: Chance, dof: int
) -> pd.Series:
    """What the scan for distant effects says of each distant edge.

    That is its `signal`'s q-value, or else what its plain regression would have as one more signal.
    """
    t = (snp_edges.slope / snp_edges.slope_se).to_numpy()
    evidence = log_likelihood_ratios(t / np.sqrt(t**2 + dof - 1), dof)
    as_one_more = chance.count(evidence) / ((signals.kind != "cis").sum() + 1)
    of_signal = signals.set_index("signal").q_value.reindex(snp_edges.signal.fillna(0)).to_numpy()
    q_values = np.where(np.isnan(of_signal), as_one_more.clip(max=1), of_signal)
    return pd.Series(q_values, snp_edges.index).where(snp_edges.kind != "cis")


def fdr_by_kind(
    snp_edges: pd.DataFrame, null_edges: pd.DataFrame, permutations: int, share: float = 1
) -> dict[str, FdrEstimate]:
    """The FDR of "all" SNP edges, and of the "cis" and "trans" ones where there are any.

    Cancelling edges do not count. It is empty without permutations.
    """
    if not permutations:
        return {}
    counted = snp_edges.kind[~snp_edges.cancels]

    def estimate(*kinds: str) -> FdrEstimate:
        permutation = null_edges.permutation[null_edges.kind.isin(kinds)]
        null_counts = np.bincount(permutation, minlength=permutations)
        return estimate_fdr(int(counted.isin(kinds).sum()), null_counts.tolist(), share)

    present = [kind for kind in ("cis", "trans") if (counted == kind).any()]
    return {"all": estimate(*_KINDS)} | {kind: estimate(kind) for kind in present}


def estimate_fdr(edges: int, null_counts: list[int], share: float = 1) -> FdrEstimate:
    """The FDR of a fit with this many `edges`, given the number that each permutation gave.

    Those were in this `share` of the genome.
    """
    return FdrEstimate(
        rate=float(permutation_fdr(edges, sum(null_counts), share * len(null_counts))),
        interval=permutation_fdr_interval(edges, null_counts, share),
        edges=edges,
        null_edges=[round(count / share) for count in null_counts],
    )
