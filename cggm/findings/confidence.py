"""How far each edge can be believed, from the refits to shuffled genotypes and to subsamples."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.findings.edges import strengths
from cggm.model import Model
from cggm.study.pairs import locate
from cggm.study.prepared import Study
from cggm.summary import Estimate
from cggm.tuning.rates import estimate, q_values

Array = NDArray[Any]
KINDS = ("cis", "trans", "unknown")
TIGHT_LINKAGE = 0.8  # r²


def null_edges(shuffled: Iterable[Model], study: Study, window: int) -> pd.DataFrame:
    """The SNP edges of every shuffled fit: `shuffle`, `kind`, `strength`, `i` and `j`."""
    frames = [pd.DataFrame({"shuffle": [0], "kind": "", "strength": 0.0, "i": 0, "j": 0})[:0]]
    for index, null in enumerate(shuffled):
        theta = null.theta.tocoo()
        kind = locate(study, theta.row, theta.col, window)[0].astype(object)
        columns = {"kind": kind, "strength": strengths(null, study), "i": theta.row, "j": theta.col}
        frames.append(pd.DataFrame({"shuffle": index} | columns))
    return pd.concat(frames, ignore_index=True)


def edge_q_values(edges: pd.DataFrame, nulls: pd.DataFrame, shuffles: int) -> Array:
    """Within each kind, since a trans edge is one of far more candidates than a cis edge."""
    values = np.full(len(edges), np.nan)
    for kind in KINDS if shuffles else ():
        chosen, rivals = (edges.kind == kind).to_numpy(), nulls.strength[nulls.kind == kind]
        values[chosen] = q_values(edges.strength[chosen].to_numpy(), rivals.to_numpy(), shuffles)
    return values


def rates(edges: pd.DataFrame, nulls: pd.DataFrame, shuffles: int) -> dict[str, Estimate]:
    """The estimate for all SNP edges, and for each kind that has any."""

    def of(*kinds: str) -> Estimate:
        counts = np.bincount(nulls.shuffle[nulls.kind.isin(kinds)], minlength=shuffles)
        return estimate(int(edges.kind.isin(kinds).sum()), counts.tolist())

    present = [kind for kind in KINDS[:2] if (edges.kind == kind).any()]
    return {"all": of(*KINDS)} | {kind: of(kind) for kind in present} if shuffles else {}


def stability(
    network: pd.DataFrame, edges: pd.DataFrame, halves: Iterable[Model], study: Study
) -> tuple[Array, Array]:
    """The share of subsamples in which each network edge, and SNP edge, recurs with its sign."""
    pairs, links, count = np.zeros(len(network)), np.zeros(len(edges)), 0
    for half in halves:
        count += 1
        if len(network):
            pairs += (
                np.asarray(half.precision[network.a, network.b]).ravel() * network.precision > 0
            )
        links += _recurs(edges, half, study)
    return np.asarray(pairs) / (count or np.nan), links / (count or np.nan)


def _recurs(edges: pd.DataFrame, half: Model, study: Study) -> Array:
    """A tightly linked SNP on the same chromosome counts for its neighbour."""
    theta, contig = half.theta.tocoo(), study.places.contig.to_numpy()
    mine = edges[["i", "j", "theta"]].assign(contig=contig[edges.i], edge=np.arange(len(edges)))
    theirs = pd.DataFrame(
        {"other": theta.row, "j": theta.col, "again": theta.data, "contig": contig[theta.row]}
    )
    pairs = mine.merge(theirs, on=["j", "contig"])
    found = np.zeros(len(edges), bool)
    for top in range(0, len(pairs), 4096):
        part = pairs[top : top + 4096]
        r = np.einsum(
            "ij,ij->i", *(study.store.directions(part[s].to_numpy()) for s in ("i", "other"))
        )
        found[part.edge[(r * r >= TIGHT_LINKAGE) & (r * part.theta * part.again > 0)]] = True
    return found
