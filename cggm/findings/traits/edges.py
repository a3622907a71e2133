"""The trait layer's edges, with the figures to judge and to quote them by."""

from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg
from numpy.typing import NDArray

from cggm.findings.edges import network_edges, original_units
from cggm.findings.frames import TraitEdges
from cggm.findings.regression import p_values, slopes, unit_rows
from cggm.solver.problem import Solution
from cggm.study.design import with_intercept
from cggm.study.prepared import Study
from cggm.study.trait_intake import TraitIntake
from cggm.study.traits import TraitData, adjust_spare
from cggm.tuning.rates import q_values
from cggm.tuning.trait_layer import TraitLayer

Array = NDArray[Any]
_RIDGE = 1e-10


def trait_edges(study: Study, given: TraitIntake, data: TraitData, layer: TraitLayer) -> TraitEdges:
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
    spare, basis = adjust_spare(given.spare[data.names], given.spare_covariates)
    spare.columns = list(map(str, range(len(data.names))))
    return TraitEdges(
        traits.astype({"samples": "Int64", "genes": "Int64"}).fillna({"higher_level": ""}),
        edges,
        network,
        spare.rename_axis("genotyped").reset_index(),
        pd.DataFrame(basis.T).rename(columns=str),
    )


def _edges(study: Study, data: TraitData, layer: TraitLayer) -> pd.DataFrame:
    listed, per_gene = layer.fitted.theta.tocoo(), original_units(study)[1]
    j, t, strength = listed.row, listed.col, _strengths(layer.fitted)
    theta = layer.model.theta.toarray()[j, t]
    rivals = np.concatenate([_strengths(null) for null in layer.nulls])
    edges = pd.DataFrame(
        {
            "gene": study.genes.gene.to_numpy()[j],
            "trait": np.array(data.names, object)[t],
            "effect": -theta / layer.model.precision.diagonal()[t] / per_gene[j],
            **dict.fromkeys(("slope", "slope_se", "p_value"), np.nan),
            "q_value": q_values(strength, rivals, len(layer.nulls)),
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
    columns = np.vstack([data.traits[trait], genes, with_intercept(data.basis)])[:, among].T
    if covariance is not None:
        root = np.linalg.cholesky(covariance[np.ix_(among, among)])
        columns = scipy.linalg.solve_triangular(root, columns, lower=True)
    rows = columns[:, : 1 + len(genes)].T
    covariates = scipy.linalg.orth(columns[:, len(rows) :], 1e-6)
    rows = rows - (rows @ covariates) @ covariates.T
    sizes = np.linalg.norm(rows, axis=1)
    correlation = unit_rows(rows)[1:] @ rows[0]
    freedom = len(among) - covariates.shape[1]
    found = slopes(correlation, sizes[0] / sizes[1:], freedom - 1)
    if freedom > len(genes):
        inverse = np.linalg.inv(rows @ rows.T + _RIDGE * np.eye(len(rows)))
        partial = inverse[0, 1:] / np.sqrt(inverse[0, 0] * inverse.diagonal()[1:])
        found["joint_p_value"] = p_values(partial, freedom - len(genes))
    return found
