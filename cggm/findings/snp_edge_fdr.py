"""How far each edge can be believed, from the refits to shuffled genotypes and to subsamples."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.edges import strengths
from cggm.model import Model
from cggm.stats.fdr import permutation_fdr, permutation_fdr_interval, permutation_q_values
from cggm.study.cis import classify_pairs
from cggm.study.prepared import Study
from cggm.summary import FdrEstimate

KINDS = ("cis", "trans", "unknown")


def null_edges(shuffled: Iterable[Model], study: Study, window: int) -> pd.DataFrame:
    """The SNP edges of every shuffled fit: `shuffle`, `kind`, `strength`, `i` and `j`."""
    frames = [pd.DataFrame({"shuffle": [0], "kind": "", "strength": 0.0, "i": 0, "j": 0})[:0]]
    for index, null in enumerate(shuffled):
        theta = null.theta.tocoo()
        kind = classify_pairs(study, theta.row, theta.col, window)[0].astype(object)
        columns = {"kind": kind, "strength": strengths(null, study), "i": theta.row, "j": theta.col}
        frames.append(pd.DataFrame({"shuffle": index} | columns))
    return pd.concat(frames, ignore_index=True)


def edge_q_values(edges: pd.DataFrame, nulls: pd.DataFrame, shuffles: int) -> Array:
    """Within each kind, since a trans edge is one of far more candidates than a cis edge."""
    values = np.full(len(edges), np.nan)
    for kind in KINDS if shuffles else ():
        chosen, rivals = (edges.kind == kind).to_numpy(), nulls.strength[nulls.kind == kind]
        values[chosen] = permutation_q_values(
            edges.strength[chosen].to_numpy(), rivals.to_numpy(), shuffles
        )
    return values


def fdr_by_kind(edges: pd.DataFrame, nulls: pd.DataFrame, shuffles: int) -> dict[str, FdrEstimate]:
    """The estimate for all SNP edges, and for each kind that has any."""

    def of(*kinds: str) -> FdrEstimate:
        counts = np.bincount(nulls.shuffle[nulls.kind.isin(kinds)], minlength=shuffles)
        return estimate_fdr(int(edges.kind.isin(kinds).sum()), counts.tolist())

    present = [kind for kind in KINDS[:2] if (edges.kind == kind).any()]
    return {"all": of(*KINDS)} | {kind: of(kind) for kind in present} if shuffles else {}


def estimate_fdr(edges: int, null_counts: list[int]) -> FdrEstimate:
    """The summary's record of a rate. `null_counts` has the edges of each permutation."""
    return FdrEstimate(
        rate=float(permutation_fdr(edges, sum(null_counts), len(null_counts))),
        interval=permutation_fdr_interval(edges, null_counts),
        edges=edges,
        null_edges=null_counts,
    )
