"""Single-SNP eQTL regressions on the adjusted data.

Their slopes are not shrunk by a penalty, so they are the effect sizes to quote.
"""

from typing import Any, Protocol

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, slices
from cggm.stats.regression import slopes, to_unit_length
from cggm.stats.residuals import residual_dof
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
