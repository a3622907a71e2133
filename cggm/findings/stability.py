"""Stability selection: how often each edge recurs in refits to subsamples."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, slices
from cggm.model import Model
from cggm.study.prepared_study import Study

_PROXY_R2 = 0.8  # a SNP in at least this LD with another can stand in for it
_BATCH_PAIRS = 4096


def stability(
    network: pd.DataFrame, edges: pd.DataFrame, subsample_models: Iterable[Model], study: Study
) -> tuple[Array, Array]:
    """The share of refits in which each network edge, and each SNP edge, recurs with its sign.

    `network` has `a`, `b` and `precision`, and the SNP `edges` have `i`, `j` and `theta`.
    `subsample_models` yields the refits to subsamples. If there are none, the shares are NaN.
    """
    network_counts, snp_counts, subsamples = np.zeros(len(network)), np.zeros(len(edges)), 0
    for refit in subsample_models:
        subsamples += 1
        if len(network):
            refit_precision = np.asarray(refit.precision[network.a, network.b]).ravel()
            network_counts += refit_precision * network.precision.to_numpy() > 0
        snp_counts += _snp_edges_recur(edges, refit, study)
    divisor = subsamples or np.nan
    return network_counts / divisor, snp_counts / divisor


def _snp_edges_recur(snp_edges: pd.DataFrame, refit: Model, study: Study) -> Array:
    """Whether the refit has each edge, from the same SNP or a proxy, in the same direction."""
    theta, contig = refit.theta.tocoo(), study.snp_positions.contig.to_numpy()
    observed = snp_edges[["i", "j", "theta"]].assign(
        contig=contig[snp_edges.i], edge=np.arange(len(snp_edges))
    )
    refitted = pd.DataFrame(
        {
            "refit_i": theta.row,
            "j": theta.col,
            "refit_theta": theta.data,
            "contig": contig[theta.row],
        }
    )
    candidates = observed.merge(refitted, on=["j", "contig"])
    recurs = np.zeros(len(snp_edges), bool)
    for batch in slices(len(candidates), _BATCH_PAIRS):
        pairs = candidates[batch]
        snps = study.store.unit_vectors(pairs.i.to_numpy())
        refit_snps = study.store.unit_vectors(pairs.refit_i.to_numpy())
        r = np.einsum("ij,ij->i", snps, refit_snps)
        same_direction = r * pairs.theta * pairs.refit_theta > 0
        recurs[pairs.edge[(r * r >= _PROXY_R2) & same_direction]] = True
    return recurs
