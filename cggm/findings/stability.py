"""Stability selection: how often each edge recurs in refits to half of the samples."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.model import Model
from cggm.study.prepared import Study

TIGHT_LINKAGE = 0.8  # r²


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
    theta, contig = half.theta.tocoo(), study.snp_positions.contig.to_numpy()
    mine = edges[["i", "j", "theta"]].assign(contig=contig[edges.i], edge=np.arange(len(edges)))
    theirs = pd.DataFrame(
        {"other": theta.row, "j": theta.col, "again": theta.data, "contig": contig[theta.row]}
    )
    pairs = mine.merge(theirs, on=["j", "contig"])
    found = np.zeros(len(edges), bool)
    for top in range(0, len(pairs), 4096):
        part = pairs[top : top + 4096]
        r = np.einsum(
            "ij,ij->i", *(study.store.unit_vectors(part[s].to_numpy()) for s in ("i", "other"))
        )
        found[part.edge[(r * r >= TIGHT_LINKAGE) & (r * part.theta * part.again > 0)]] = True
    return found
