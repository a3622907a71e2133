"""Tabulating the gene → trait edges, with their effects, slopes, p-values and q-values."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.frames import list_column
from cggm.findings.edges import scale_factors
from cggm.model import indexed_network_edges
from cggm.stats.p_values import correlation_p_values
from cggm.stats.regression import partial_correlations_with_first, slopes, to_unit_length
from cggm.study.prepared_study import Study
from cggm.tables.traits import TraitEdges
from cggm.traits.adjust import TraitData
from cggm.traits.fit import TraitLayer


def trait_edges(study: Study, data: TraitData, layer: TraitLayer) -> TraitEdges:
    """Gather the tables that the trait layer's job hands on."""
    edges = _edge_table(study, data, layer)
    network = indexed_network_edges(layer.model).rename(
        columns={"gene_a": "trait_a", "gene_b": "trait_b"}
    )
    # Columns are named by number, so that no trait's name can clash with `genotyped`.
    held_out = data.held_out.set_axis(list(map(str, range(len(data.names)))), axis="columns")
    adjusted = pd.DataFrame(np.where(data.observed, data.traits, np.nan).T, data.individuals)
    return TraitEdges(
        adjusted=adjusted.reindex(range(study.info.samples)).rename(columns=str),
        traits=_trait_table(data, layer, edges),
        trait_edges=edges,
        trait_network=network,
        held_out=held_out.rename_axis("genotyped").reset_index(),
        held_out_basis=pd.DataFrame(data.held_out_basis.T).rename(columns=str),
    )


def _trait_table(data: TraitData, layer: TraitLayer, edges: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each fitted trait, and then one for each skipped trait, with the reason."""
    fitted = pd.DataFrame(
        {
            "trait": data.names,
            "samples": data.observed.sum(1),
            "higher_level": [data.higher_level.get(name, "") for name in data.names],
            "genes": np.bincount(edges.t, minlength=len(data.names)),
            "explained": layer.explained,
        }
    )
    traits = fitted.set_index("trait").reindex([*data.names, *data.skipped]).reset_index()
    traits["skipped"] = [data.skipped.get(name, "") for name in traits.trait]
    return traits.astype({"samples": "Int64", "genes": "Int64"}).fillna({"higher_level": ""})


def _edge_table(study: Study, data: TraitData, layer: TraitLayer) -> pd.DataFrame:
    """Return a row for each gene → trait edge, strongest first, per unit of expression."""
    gene_scale = scale_factors(study).genes
    entries = layer.solution.theta.tocoo()
    j, t = entries.row, entries.col
    theta = layer.model.theta.toarray()[j, t]
    names = study.genes.gene.to_numpy()
    edges = pd.DataFrame(
        {
            "gene": names[j],
            "trait": np.array(data.names, object)[t],
            "effect": -theta / layer.model.precision.diagonal()[t] / gene_scale[j],
            **dict.fromkeys(("slope", "slope_se", "p_value"), np.nan),
            "q_value": layer.q_values(),
            "joint_p_value": np.nan,
            "symbol": study.genes.symbol.to_numpy()[j],
            "probability": layer.probabilities,
            "rivals": list_column(names[rivals] for rivals in layer.rivals),
            "j": j,
            "t": t,
        }
    )
    for trait, rows in edges.groupby("t").indices.items():
        expression = data.genes[j[rows]] * gene_scale[j[rows], None]
        regressions = _regress(data, trait, expression)
        edges.loc[rows, regressions.columns] = regressions.to_numpy()
    return edges.iloc[np.argsort(-layer.strengths(), kind="stable")].reset_index(drop=True)


def _regress(data: TraitData, trait: int, genes: Array) -> pd.DataFrame:
    """Regress a trait on its `genes` (genes × individuals), among those who have the trait.

    A gene's `slope`, `slope_se` and `p_value` come from a regression on it alone, and its
    `joint_p_value` from one on all the genes, if there are enough individuals. Both include the
    covariates. Under the mixed model, they use generalised least squares.
    """
    individuals = np.flatnonzero(data.observed[trait])
    # The trait's residuals come first, and then the genes'.
    residuals, dof = data.adjusted_among(individuals, np.vstack([data.traits[trait], genes]))
    norms = np.linalg.norm(residuals, axis=1)
    to_unit_length(residuals)
    correlation = residuals[1:] @ residuals[0]
    table = slopes(correlation, norms[0] / norms[1:], dof - 1)
    if dof > len(genes):
        partial = partial_correlations_with_first(residuals)
        table["joint_p_value"] = correlation_p_values(partial, dof - len(genes))
    return table
