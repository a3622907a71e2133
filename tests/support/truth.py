"""Judging edges against a simulation's truth."""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.simulate import SimulatedStudy


def linked(truth: SimulatedStudy, snps: Array, variants: Array, least: float) -> Array:
    """Whether each SNP shares a chromosome with each variant, with r² of at least `least`."""
    x = truth.X - truth.X.mean(0)
    x /= np.maximum(np.linalg.norm(x, axis=0), 1e-12)
    chrom = truth.snps.chrom.to_numpy()
    return ((x[:, snps].T @ x[:, variants]) ** 2 >= least) & (chrom[snps, None] == chrom[variants])


def false_snp_edges(truth: SimulatedStudy, edges: pd.DataFrame) -> Array:
    """False: no variant with a total effect on the gene is linked to the SNP (r² ≥ 0.1)."""
    causes = np.flatnonzero(truth.theta.getnnz(axis=1))
    total = truth.theta[causes] @ np.linalg.inv(truth.precision.toarray())
    snps = pd.Index(truth.snps.snp).get_indexer(edges.snp)
    genes = pd.Index(truth.genes.gene_id).get_indexer(edges.gene)
    return ~(linked(truth, snps, causes, 0.1) & (np.abs(total[:, genes].T) > 1e-9)).any(1)
