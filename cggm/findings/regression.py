"""Plain, unpenalised regressions on the adjusted data: the figures that can be quoted."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtr

from cggm.study.prepared import Study

if TYPE_CHECKING:
    from cggm.solver.inputs import Inputs

Array = NDArray[Any]
_CELLS = 2_000_000


class Directions:
    """Genes and SNPs as the fit saw them, but of unit length: their products are correlations."""

    def __init__(self, snps: "Inputs", genes: Array, freedom: int) -> None:
        """`genes` is samples × genes, centred. `freedom` is what the covariates and mean leave."""
        self.genes, self.freedom, self._genotypes = unit_rows(genes.T.copy()), freedom, snps

    @classmethod
    def of(cls, study: Study) -> "Directions":
        freedom = study.about.samples - 1 - len(study.array("basis"))
        return cls(study.genotypes(), study.array("expression"), freedom)

    def snps(self, indices: Array, dtype: Any = float) -> Array:
        rows = np.zeros((len(indices), self.genes.shape[1]), dtype)
        for part in self.batches(len(indices)):
            self._genotypes.fill(rows[part], np.asarray(indices[part], np.int64))
        return unit_rows(rows)

    def batches(self, count: int) -> list[slice]:
        step = max(1, _CELLS // self.genes.shape[1])
        return [slice(top, top + step) for top in range(0, count, step)]


def unit_rows(rows: Array) -> Array:
    """In place. A row of zeros stays so."""
    rows /= np.linalg.norm(rows, axis=-1, keepdims=True).clip(min=1e-30)
    return rows


def p_values(correlation: Array, freedom: Array | int) -> Array:
    """Two-sided, by Student's t. `freedom` is what remains once the slope is fitted."""
    return 2 * stdtr(freedom, -np.abs(correlation) / _error(correlation, freedom))


def positive_p_values(correlation: Array, freedom: Array | int) -> Array:
    """One-sided, where only a positive correlation counts."""
    return stdtr(freedom, -correlation / _error(correlation, freedom))


def slopes(correlation: Array, units: Array, freedom: Array | int) -> pd.DataFrame:
    """`units` is the response's standard deviation over the predictor's."""
    return pd.DataFrame(
        {
            "slope": correlation * units,
            "slope_se": _error(correlation, freedom) * units,
            "p_value": p_values(correlation, freedom),
        }
    )


def _error(correlation: Array, freedom: Array | int) -> Array:
    return np.sqrt(np.maximum(1 - correlation**2, 1e-16) / freedom)


def snp_slopes(study: Study, data: Directions, snps: Array, genes: Array) -> pd.DataFrame:
    """Each gene on its SNP and the covariates, per copy of the effect allele."""
    correlation = np.zeros(len(snps))
    for part in data.batches(len(snps)):
        distinct, repeats = np.unique(snps[part], return_inverse=True)
        x = data.snps(distinct)[repeats]
        correlation[part] = np.einsum("ij,ij->i", x, data.genes[genes[part]])
    units = study.genes.deviation.to_numpy()[genes] / study.snp_deviations[snps]
    return slopes(correlation, units, data.freedom - 1)


def benjamini_hochberg(p: Array, tests: float) -> Array:
    """The q-values of some of the `tests`. Those left out count as having a p-value of 1."""
    order, q = np.argsort(p, kind="stable"), np.empty(len(p))
    rates = p[order] * tests / np.arange(1, len(p) + 1)
    q[order] = np.minimum.accumulate(rates[::-1])[::-1]
    return q.clip(max=1)
