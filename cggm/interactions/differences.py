"""A study whose expression is the difference between two conditions in the same individuals."""

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cggm._util.arrays import Array
from cggm.readers.limits import FEWEST_SAMPLES
from cggm.stats.mixed_model import fit_mixed_model
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import (
    fill_gaps,
    project_out,
    residual_dof,
    residualize,
    row_space,
    with_intercept,
)
from cggm.study.prepared_study import Study
from cggm.study.variants.store import GenotypeStore

_LEAST_SD_SHARE = 1e-4  # a difference that varies less, against its gene, is only rounding


class DifferenceStudy(Study):
    """It has the first study's SNPs, and a sample for each individual who is in both.

    Both studies' covariates are regressed out. If either has a mixed model, so has this.
    """

    def __init__(
        self, first: Study, second: Study, pairs: pd.DataFrame, genes: pd.DataFrame, scale: float
    ) -> None:
        """`pairs` and `genes` are as `ReplicationFindings` has them. The second is over `scale`."""
        self.folder, studies = first.folder, (first, second)
        means = [_mean_of(pairs[pairs.study == k], s.info.samples) for k, s in enumerate(studies)]
        covariates = np.vstack([s.array("basis") @ m for s, m in zip(studies, means, strict=True)])
        basis = row_space(covariates - covariates.mean(1, keepdims=True))

        y = _of_individuals(second, genes.second_j, means[1]) / scale
        y -= _of_individuals(first, genes.j, means[0])
        # With a gap in one study, the difference would be the other's value, with its effects.
        gaps = np.isnan(y)
        has_enough = residual_dof(basis) - gaps.sum(1) >= FEWEST_SAMPLES
        y[~has_enough], gaps[~has_enough] = 0, False
        fill_gaps(y, gaps, basis)
        sd = residualize(y, basis)
        varies = sd > _LEAST_SD_SHARE * first.genes.sd.to_numpy()[genes.j]
        y, sd, self.first_genes = y[varies], sd[varies], genes.j.to_numpy()[varies]

        samples = pairs[pairs.study == 0].groupby("individual")["sample"].first().to_numpy()
        store = first.store
        self.store = GenotypeStore(store.codes.of_samples(samples), store.rows, store.means)
        self._arrays, heritability, whitening = {"basis": basis}, None, None
        if len(y) and (kinship := _kinship(studies, means, basis)) is not None:
            mixed = fit_mixed_model(kinship, basis, y)
            heritability, whitening = mixed.heritability, mixed.whitening()
            y = y @ whitening
            sd = residualize(y, basis)
            self._arrays["kinship_eigenvectors"] = mixed.eigenvectors
            self._arrays["kinship_eigenvalues"] = mixed.eigenvalues
        snp_sd = self.store.sd(basis, whitening)
        # A SNP that does not vary among these individuals then correlates with nothing.
        self._arrays |= {"expression": y.T, "snp_sd": np.where(snp_sd > 0, snp_sd, 1)}
        self.genes = first.genes.iloc[self.first_genes].assign(sd=sd).reset_index(drop=True)
        self.info = replace(
            first.info, samples=len(samples), genes=len(y), replicates=0, heritability=heritability
        )

    def array(self, name: str) -> Array:
        return self._arrays[name]


def _mean_of(samples: pd.DataFrame, count: int) -> sp.csr_matrix:
    """The matrix, samples × individuals, that averages each individual's samples."""
    shares = 1 / samples.groupby("individual")["sample"].transform("size")
    shape = count, samples.individual.max() + 1
    return sp.csr_matrix((shares, (samples["sample"], samples.individual)), shape)


def _of_individuals(study: Study, genes: pd.Series, mean: sp.csr_matrix) -> Array:
    """Each individual's mean over the samples that have the gene, in its own units; or NaN."""
    rows = to_unit_length(study.array("expression").T[genes].astype(float))
    rows *= study.genes.sd.to_numpy()[genes, None] * np.sqrt(study.info.samples)
    mixed = study.mixed_model()
    rows = rows @ mixed.unwhitening() if mixed else rows
    observed = ~study.gaps[genes] @ mean
    return rows @ mean / np.where(observed > 0, observed, np.nan)


def _kinship(
    studies: tuple[Study, Study], means: list[sp.csr_matrix], basis: Array
) -> Array | None:
    """That of the individuals, without the covariates, from a study that has a mixed model."""
    for study, mean in zip(studies, means, strict=True):
        if mixed := study.mixed_model():
            kinship, covariates = mean.T @ mixed.kinship() @ mean, with_intercept(basis)
            return project_out(project_out(kinship, covariates).T, covariates).astype(np.float32)
    return None
