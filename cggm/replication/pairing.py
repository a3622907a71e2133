"""The individuals who are in both studies, and how much their two results depend on each other."""

import logging

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cggm._util.arrays import Array, slices
from cggm.stats.regression import to_unit_length

log = logging.getLogger(__name__)

_SAME_INDIVIDUAL_CORRELATION = 0.9  # of two samples' genotypes; that of siblings is about 0.5
_MIN_SNPS_TO_IDENTIFY = 50  # with fewer, individuals are paired by their IDs
_BATCH_SAMPLES = 1000
_MAX_DEPENDENCE = 0.99  # caps the correlation r of two estimates, since a test divides by √(1 − r²)


class Pairing:
    """Made from each sample's individual, numbered alike in both studies.

    An individual may have several samples in a study, as a strain has animals.
    """

    def __init__(self, first: Array, second: Array) -> None:
        shared = pd.Index(np.intersect1d(first, second))
        self.individuals = len(shared)
        self._first, self._second = (
            _indicator(shared.get_indexer(ids), len(shared)) for ids in (first, second)
        )
        pairs = self._first.getnnz(axis=0) @ self._second.getnnz(axis=0)
        self.overlap = pairs / np.sqrt(len(first) * len(second))  # 1 if everyone is in both, once

    def products(self, first: Array, second: Array) -> Array:
        """Each pair of rows' (variables × samples) inner product over the shared individuals."""
        return np.einsum("ij,ij->i", first @ self._first, second @ self._second)

    def dependence(self, predictors: tuple[Array, Array], residuals: tuple[Array, Array]) -> Array:
        """The correlation between the errors of each slope's two estimates, from unit rows."""
        if not self.individuals:
            return np.zeros(len(predictors[0]))
        correlation = self.products(*predictors) * self.products(*residuals) / self.overlap
        return correlation.astype(float).clip(-_MAX_DEPENDENCE, _MAX_DEPENDENCE)


def _indicator(groups: Array, count: int) -> sp.csr_matrix:
    samples = np.flatnonzero(groups >= 0)
    ones = np.ones(len(samples), np.float32)
    return sp.csr_matrix((ones, (samples, groups[samples])), (len(groups), count))


def pair_by_genotypes(first: Array, second: Array, names: tuple[Array, Array]) -> Pairing:
    """Pair the samples of different genotype files, in which IDs may differ or coincide.

    Both hold SNPs × samples, less the first study's means, with 0 where missing.
    """
    if len(first) < _MIN_SNPS_TO_IDENTIFY:
        log.warning(
            f"Only {len(first)} SNPs can be compared, too few to recognise individuals by, so "
            "those in both studies were found by their IDs. Give the same individuals the same IDs."
        )
        return Pairing(*names)
    ours, theirs = to_unit_length(first.T.copy()), to_unit_length(second.T.copy())

    def first_twin(samples: Array) -> Array:
        """For each of these, the first sample of the first study with its genotypes, or else −1."""
        twins = []
        for batch in slices(len(samples), _BATCH_SAMPLES):
            is_same = samples[batch] @ ours.T >= _SAME_INDIVIDUAL_CORRELATION
            twins.append(np.where(is_same.any(1), is_same.argmax(1), -1))
        return np.concatenate(twins)

    return Pairing(np.maximum(first_twin(ours), 0), first_twin(theirs))
