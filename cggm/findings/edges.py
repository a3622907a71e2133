"""A model's edges in the study's own terms, strongest first."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.model import Model
from cggm.study.cis import classify_pairs
from cggm.study.prepared import Study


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
    theta, (per_snp, per_gene) = model.theta.tocoo(), scale_factors(study)
    snps = study.snps_at(theta.row)
    effect = -theta.data / model.precision.diagonal()[theta.col]
    kind, distance = classify_pairs(study, theta.row, theta.col, window)
    edges = pd.DataFrame(
        {
            "snp": snps.snp,
            "gene": study.genes.gene.to_numpy()[theta.col],
            "effect": effect * per_gene[theta.col] / per_snp[theta.row],
            "theta": theta.data,
            **{name: snps[name] for name in ("effect_allele", "other_allele", "chrom", "position")},
            "kind": kind,
            "distance": distance,
            "strength": strengths(model, study),
            "i": theta.row,
            "j": theta.col,
        }
    )
    return _strongest_first(edges, edges.strength.to_numpy())


def strengths(model: Model, study: Study) -> Array:
    """Each effect's size, in the gene's residual standard deviations for one of the SNP's."""
    theta = model.theta.tocoo()
    spread = study.snp_sd[theta.row] / scale_factors(study)[0][theta.row]
    return np.abs(theta.data) * spread / np.sqrt(model.precision.diagonal()[theta.col])


def scale_factors(study: Study) -> tuple[Array, Array]:
    """What each SNP, and each gene, was divided by before the fit."""
    snps, genes = study.snp_sd, study.genes.sd.to_numpy()
    return (snps, genes) if study.info.standardize else (np.ones(len(snps)), np.ones(len(genes)))


def _strongest_first(edges: pd.DataFrame, weights: Array) -> pd.DataFrame:
    return edges.iloc[np.argsort(-np.abs(weights), kind="stable")].reset_index(drop=True)
