"""A model's edges in the study's own terms, strongest first."""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from numpy.typing import NDArray

from cggm.model import Model
from cggm.study.prepared import Study

Array = NDArray[Any]


def network_edges(model: Model) -> pd.DataFrame:
    """`a` and `b` are the genes' indices."""
    upper, scale = sp.triu(model.precision, 1, format="coo"), np.sqrt(model.precision.diagonal())
    genes = np.array(model.genes, object)
    partial = -upper.data / (scale[upper.row] * scale[upper.col])
    edges = pd.DataFrame(
        {
            "gene_a": genes[upper.row],
            "gene_b": genes[upper.col],
            "partial_correlation": partial,
            "precision": upper.data,
            "a": upper.row,
            "b": upper.col,
        }
    )
    return _strongest_first(edges, partial)


def snp_edges(model: Model, study: Study, window: int) -> pd.DataFrame:
    """`i` and `j` are the SNP's and the gene's indices."""
    theta = model.theta.tocoo()
    snps = study.snps.iloc[theta.row].reset_index(drop=True)
    genes = study.genes.iloc[theta.col].reset_index(drop=True)
    fitted = -theta.data / model.precision.diagonal()[theta.col]

    known = ~snps.unplaced & (genes.key != "")
    gap = np.maximum(genes.start - snps.position, snps.position - genes.end).clip(lower=0)
    distance = gap.where(known & (snps.key == genes.key))
    edges = pd.DataFrame(
        {
            "snp": snps.snp,
            "gene": genes.gene,
            "effect": fitted * original_units(study, theta.row, theta.col),
            "theta": theta.data,
            **{name: snps[name] for name in ("effect_allele", "other_allele", "chrom", "position")},
            "kind": np.select([distance <= window, known], ["cis", "trans"], "unknown"),
            "distance": distance.astype("Int64"),
            "i": theta.row,
            "j": theta.col,
        }
    )
    return _strongest_first(edges, fitted)


def original_units(study: Study, snps: Array, genes: Array) -> Array:
    """What takes a fitted effect to adjusted expression per copy of the allele."""
    if not study.about["standardize"]:
        return np.ones(len(snps))
    return study.genes.deviation.to_numpy()[genes] / study.snps.deviation.to_numpy()[snps]


def _strongest_first(edges: pd.DataFrame, weights: Array) -> pd.DataFrame:
    return edges.iloc[np.argsort(-np.abs(weights), kind="stable")].reset_index(drop=True)
