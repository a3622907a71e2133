"""Plain, unpenalised regressions on the adjusted data: the figures that can be quoted."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.stats.regression import slopes, to_unit_length
from cggm.stats.residuals import (
    residual_dof,
)
from cggm.study.prepared import Study

if TYPE_CHECKING:
    from cggm.solver.inputs import Inputs

_CELLS = 2_000_000


class UnitVectors:
    """Genes and SNPs as the fit saw them, but of unit length: their products are correlations."""

    def __init__(self, snps: "Inputs", genes: Array, dof: int) -> None:
        """`genes` is samples × genes, centred. `dof` is what the covariates and mean leave."""
        self.genes, self.dof, self._genotypes = to_unit_length(genes.T.copy()), dof, snps

    @classmethod
    def of(cls, study: Study) -> "UnitVectors":
        dof = residual_dof(study.array("basis"))
        return cls(study.genotypes(), study.array("expression"), dof)

    def snps(self, indices: Array, dtype: Any = float) -> Array:
        rows = np.zeros((len(indices), self.genes.shape[1]), dtype)
        for part in self.batches(len(indices)):
            self._genotypes.fill(rows[part], np.asarray(indices[part], np.int64))
        return to_unit_length(rows)

    def batches(self, count: int) -> list[slice]:
        step = max(1, _CELLS // self.genes.shape[1])
        return [slice(top, top + step) for top in range(0, count, step)]


def snp_slopes(study: Study, data: UnitVectors, snps: Array, genes: Array) -> pd.DataFrame:
    """Each gene on its SNP and the covariates, per copy of the effect allele."""
    correlation = np.zeros(len(snps))
    for part in data.batches(len(snps)):
        distinct, repeats = np.unique(snps[part], return_inverse=True)
        x = data.snps(distinct)[repeats]
        correlation[part] = np.einsum("ij,ij->i", x, data.genes[genes[part]])
    units = study.genes.sd.to_numpy()[genes] / study.snp_sd[snps]
    return slopes(correlation, units, data.dof - 1)
