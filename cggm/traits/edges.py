"""The trait layer's edges, with the figures to judge and to quote them by."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.edges import network_edges, scale_factors
from cggm.solver.problem import Solution
from cggm.stats.fdr import permutation_q_values
from cggm.stats.mixed_model import whiten_by_cholesky
from cggm.stats.p_values import correlation_p_values
from cggm.stats.regression import partial_correlations_with_first, slopes, to_unit_length
from cggm.stats.residuals import (
    project_out,
    row_space,
    with_intercept,
)
from cggm.study.prepared import Study
from cggm.traits.adjust import TraitData, adjust_held_out
from cggm.traits.fit import TraitLayer
from cggm.traits.frames import TraitEdges
from cggm.traits.load import LoadedTraits


def trait_edges(
    study: Study, given: LoadedTraits, data: TraitData, layer: TraitLayer
) -> TraitEdges:
    edges = _edges(study, data, layer)
    fitted = pd.DataFrame(
        {
            "trait": data.names,
            "samples": data.observed.sum(1),
            "higher_level": [given.fitted.higher.get(name, "") for name in data.names],
            "genes": np.bincount(edges.t, minlength=len(data.names)),
            "explained": layer.explained,
            "skipped": "",
        }
    )
    traits = fitted.set_index("trait").reindex([*data.names, *data.skipped]).reset_index()
    traits["skipped"] = [data.skipped.get(name, "") for name in traits.trait]
    network = network_edges(layer.model).rename(columns={"gene_a": "trait_a", "gene_b": "trait_b"})
    held_out, basis = adjust_held_out(given.held_out[data.names], given.held_out_covariates)
    held_out.columns = list(map(str, range(len(data.names))))
    return TraitEdges(
        traits.astype({"samples": "Int64", "genes": "Int64"}).fillna({"higher_level": ""}),
        edges,
        network,
        held_out.rename_axis("genotyped").reset_index(),
        pd.DataFrame(basis.T).rename(columns=str),
    )


def _edges(study: Study, data: TraitData, layer: TraitLayer) -> pd.DataFrame:
    listed, per_gene = layer.fitted.theta.tocoo(), scale_factors(study)[1]
    j, t, strength = listed.row, listed.col, _strengths(layer.fitted)
    theta = layer.model.theta.toarray()[j, t]
    rivals = np.concatenate([_strengths(null) for null in layer.nulls])
    edges = pd.DataFrame(
        {
            "gene": study.genes.gene.to_numpy()[j],
            "trait": np.array(data.names, object)[t],
            "effect": -theta / layer.model.precision.diagonal()[t] / per_gene[j],
            **dict.fromkeys(("slope", "slope_se", "p_value"), np.nan),
            "q_value": permutation_q_values(strength, rivals, len(layer.nulls)),
            "joint_p_value": np.nan,
            "symbol": study.genes.symbol.to_numpy()[j],
            "j": j,
            "t": t,
        }
    )
    covariance = data.mixed.covariance() if data.mixed else None
    for trait, rows in edges.groupby("t").indices.items():
        found = _regress(data, covariance, trait, data.genes[j[rows]] * per_gene[j[rows], None])
        edges.loc[rows, found.columns] = found.to_numpy()
    return edges.iloc[np.argsort(-strength, kind="stable")].reset_index(drop=True)


def _strengths(solution: Solution) -> Array:
    theta = solution.theta.tocoo()
    return np.abs(theta.data) / np.sqrt(solution.precision.diagonal()[theta.col])


def _regress(data: TraitData, covariance: Array | None, trait: int, genes: Array) -> pd.DataFrame:
    """The trait on each gene, and on all at once, with the covariates, among those who have it."""
    among = np.flatnonzero(data.observed[trait])
    rows = np.vstack([data.traits[trait], genes, with_intercept(data.basis)])[:, among]
    if covariance is not None:
        rows = whiten_by_cholesky(rows, covariance[np.ix_(among, among)])
    covariates = row_space(rows[1 + len(genes) :])
    rows = project_out(rows[: 1 + len(genes)], covariates)
    sizes = np.linalg.norm(rows, axis=1)
    correlation = to_unit_length(rows)[1:] @ rows[0]
    dof = len(among) - len(covariates)
    found = slopes(correlation, sizes[0] / sizes[1:], dof - 1)
    if dof > len(genes):
        partial = partial_correlations_with_first(rows)
        found["joint_p_value"] = correlation_p_values(partial, dof - len(genes))
    return found
