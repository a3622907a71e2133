"""The edges of a study's model: where their ends lie, and their effects in natural units."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.model import Model, indexed_network_edges
from cggm.study.cis import classify_pairs, gene_distances
from cggm.study.prepared_study import Study
from cggm.tuning.cancelling import cancelling_edges


class ScaleFactors(NamedTuple):
    """What each SNP, and each gene, was divided by before the fit."""

    snps: Array
    genes: Array


def scale_factors(study: Study) -> ScaleFactors:
    """The standard deviations if the study was standardised, and otherwise ones."""
    if study.info.standardize:
        return ScaleFactors(snps=study.snp_sd, genes=study.genes.sd.to_numpy())
    return ScaleFactors(snps=np.ones(len(study.snp_sd)), genes=np.ones(len(study.genes)))


def network_edges(model: Model, study: Study) -> pd.DataFrame:
    """A row for each pair of genes `a` and `b` with an edge, strongest first."""
    edges = indexed_network_edges(model)
    a, b, symbols = edges.a.to_numpy(), edges.b.to_numpy(), study.genes.symbol.to_numpy()
    distance = pd.array(gene_distances(study, a, b), "Int64")
    return edges.assign(symbol_a=symbols[a], symbol_b=symbols[b], distance=distance)


def snp_edges(model: Model, study: Study, window: int) -> pd.DataFrame:
    """A row for each SNP `i` and gene `j` that it has an edge to, greatest `strength` first.

    `effect` is the change in expression per copy of the effect allele, with the other genes held
    fixed. `kind` is "cis" within `window` base pairs, and otherwise "trans" or "unknown".
    """
    theta, scale = model.theta.tocoo(), scale_factors(study)
    snps, expression = study.snps_at(theta.row), study.array("expression")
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
            "symbol": study.genes.symbol.to_numpy()[theta.col],
            "cancels": cancelling_edges(study, expression, window, theta, model.lambda_snp),
            "i": theta.row,
            "j": theta.col,
        }
    )
    return edges.sort_values("strength", key=np.negative, kind="stable", ignore_index=True)


def snp_edge_strengths(study: Study, snps: Array, theta: Array, precision: Array) -> Array:
    """The absolute standardised effect of each SNP edge, given its gene's entry on Λ's diagonal.

    Its unit is the gene's residual standard deviation, per standard deviation of the SNP.
    """
    scaled_snp_sd = study.snp_sd[snps] / scale_factors(study).snps[snps]
    return np.abs(theta) * scaled_snp_sd / np.sqrt(precision)
