"""eQTL regressions on the adjusted data, of a gene on one SNP or on a few.

Their slopes are not shrunk by a penalty, so they are the effect sizes to quote.
"""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, slices
from cggm.stats.regression import slopes, to_unit_length
from cggm.stats.residuals import project_out, residual_dof, row_space
from cggm.study.prepared_study import Study

_BATCH_CELLS = 2_000_000


class SnpSource(Protocol):
    def fill(self, out: Array, columns: Array) -> None:
        """Write the adjusted SNPs with these indices to the rows of `out`, on any scale."""


class UnitVectors:
    """The adjusted genes and SNPs as rows of unit length, whose products are correlations.

    `genes` is genes × samples. SNPs are read on demand, because there may be millions.
    """

    def __init__(self, snps: SnpSource, genes: Array, dof: int) -> None:
        """Take centred `genes` as samples × genes, and the `dof` left by the covariates."""
        self.genes = to_unit_length(genes.T.copy())
        self.dof = dof
        self._genotypes = snps

    @classmethod
    def of(cls, study: Study) -> "UnitVectors":
        """The data of a prepared study, as the fit saw them."""
        dof = residual_dof(study.array("basis"))
        return cls(study.genotypes(), study.array("expression"), dof)

    def snps(self, indices: Array, dtype: Any = float) -> Array:
        """The SNPs with these indices, as SNPs × samples."""
        rows = np.zeros((len(indices), self.genes.shape[1]), dtype)
        for batch in self.batches(len(indices)):
            self._genotypes.fill(rows[batch], np.asarray(indices[batch], np.int64))
        return to_unit_length(rows)

    def genes_given(self, snps: Array, genes: Array) -> Array:
        """All the genes, each less its regression on the `snps` that are paired with it."""
        residuals = self.genes.copy()
        for rows in self._whole_genes(genes):
            x = self.snps(snps[rows])
            for gene, own in pd.Series(rows).groupby(genes[rows]).indices.items():
                basis = row_space(x[own]) if len(own) > 1 else x[own]
                residuals[gene] = project_out(residuals[gene], basis)
        return to_unit_length(residuals)

    def given_other_snps(self, snps: Array, genes: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Yield batches of these pairs: their rows, and what remains of their SNPs and genes.

        The gene's other SNPs are regressed out of both, so that their slope is the joint one.
        """
        for rows in self._whole_genes(genes):
            x = self.snps(snps[rows])
            yield rows, *given_others(x, self.genes[genes[rows]], genes[rows])

    def _whole_genes(self, genes: Array) -> list[Array]:
        """Batches of places in `genes`, with all of a gene's places in one."""
        rows_of_gene = list(pd.Series(genes).groupby(genes).indices.values())
        return [np.concatenate(rows_of_gene[batch]) for batch in self.batches(len(rows_of_gene))]

    def batches(self, count: int) -> list[slice]:
        """Cut `count` rows into batches that take little memory."""
        return slices(count, max(1, _BATCH_CELLS // self.genes.shape[1]))


def snp_slopes(study: Study, data: UnitVectors, snps: Array, genes: Array) -> pd.DataFrame:
    """Regress each gene on its SNP and the covariates. `snps` and `genes` are paired indices.

    The columns are `slope`, per copy of the effect allele, `slope_se` and `p_value`.
    """
    correlation = np.zeros(len(snps))
    for batch in data.batches(len(snps)):
        distinct, repeats = np.unique(snps[batch], return_inverse=True)
        x = data.snps(distinct)[repeats]
        correlation[batch] = np.einsum("ij,ij->i", x, data.genes[genes[batch]])
    sd_ratio = study.genes.sd.to_numpy()[genes] / study.snp_sd[snps]
    return slopes(correlation, sd_ratio, data.dof - 1)


def joint_slopes(study: Study, data: UnitVectors, snps: Array, genes: Array) -> pd.DataFrame:
    """As `snp_slopes`, but from one regression of each gene on all its SNPs."""
    correlation, sd_ratio = (
        np.zeros(len(snps)),
        study.genes.sd.to_numpy()[genes] / study.snp_sd[snps],
    )
    for rows, x, y in data.given_other_snps(snps, genes):
        sd_ratio[rows] *= np.linalg.norm(y, axis=1) / np.linalg.norm(x, axis=1).clip(min=1e-30)
        correlation[rows] = np.einsum("ij,ij->i", to_unit_length(x), to_unit_length(y))
    return slopes(correlation, sd_ratio, data.dof - np.bincount(genes)[genes])


def given_others(x: Array, y: Array, groups: Array) -> tuple[Array, Array]:
    """Regress the other predictors `x` of its group out of each row of `x`, and of `y`."""
    x_given, y_given = x.copy(), y.copy()
    for rows in pd.Series(groups).groupby(groups).indices.values():
        for row in rows if len(rows) > 1 else ():
            others = row_space(x[rows[rows != row]])
            x_given[row], y_given[row] = project_out(np.array([x[row], y[row]]), others)
    return x_given, y_given
