"""Edge lists from a model's matrices: the gene network from Λ, and the eQTLs from Θ."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.model import Model
from cggm.study.cis import classify_pairs
from cggm.study.prepared_study import Study


class ScaleFactors(NamedTuple):
    """What each SNP, and each gene, was divided by before the fit."""

    snps: Array
    genes: Array


def scale_factors(study: Study) -> ScaleFactors:
    """The standard deviations if the study was standardised, and otherwise ones."""
    if study.info.standardize:
        return ScaleFactors(snps=study.snp_sd, genes=study.genes.sd.to_numpy())
    return ScaleFactors(snps=np.ones(len(study.snp_sd)), genes=np.ones(len(study.genes)))


def network_edges(model: Model) -> pd.DataFrame:
    """A row for each pair of connected genes, strongest partial correlation first.

    The columns are `gene_a`, `gene_b`, `partial_correlation`, `precision`, and the genes' indices
    `a` < `b`.
    """
    upper = sp.triu(model.precision, 1, format="coo")
    scale = np.sqrt(model.precision.diagonal())
    genes = np.array(model.genes, object)
    partial_correlation = -upper.data / (scale[upper.row] * scale[upper.col])
    edges = pd.DataFrame(
        {
            "gene_a": genes[upper.row],
            "gene_b": genes[upper.col],
            "partial_correlation": partial_correlation,
            "precision": upper.data,
            "a": upper.row,
            "b": upper.col,
        }
    )
    return _strongest_first(edges, partial_correlation)


def snp_edges(model: Model, study: Study, window: int) -> pd.DataFrame:
    """A row for each SNP `i` and gene `j` that it acts on directly, greatest `strength` first.

    `effect` is the change in expression per copy of the effect allele, with the other genes held
    fixed. `kind` is "cis" within `window` base pairs, and otherwise "trans" or "unknown".
    """
    theta, scale = model.theta.tocoo(), scale_factors(study)
    snps = study.snps_at(theta.row)
    precision = model.precision.diagonal()[theta.col]
    scaled_effect = -theta.data / precision
    kind, distance = classify_pairs(study, theta.row, theta.col, window)
    edges = pd.DataFrame(
        {
            "snp": snps.snp,
            "gene": study.genes.gene.to_numpy()[theta.col],
            "effect": scaled_effect * scale.genes[theta.col] / scale.snps[theta.row],
            "theta": theta.data,
            **{name: snps[name] for name in ("effect_allele", "other_allele", "chrom", "position")},
            "kind": kind,
            "distance": distance,
            "strength": snp_edge_strengths(study, theta.row, theta.data, precision),
            "i": theta.row,
            "j": theta.col,
        }
    )
    return _strongest_first(edges, edges.strength.to_numpy())


def snp_edge_strengths(study: Study, snps: Array, theta: Array, precision: Array) -> Array:
    """The absolute standardised effect of each SNP edge, given its gene's entry on Λ's diagonal.

    Its unit is the gene's residual standard deviation, per standard deviation of the SNP.
    """
    scaled_snp_sd = study.snp_sd[snps] / scale_factors(study).snps[snps]
    return np.abs(theta) * scaled_snp_sd / np.sqrt(precision)


def _strongest_first(edges: pd.DataFrame, weights: Array) -> pd.DataFrame:
    return edges.iloc[np.argsort(-np.abs(weights), kind="stable")].reset_index(drop=True)
