"""The individuals who are in both studies, and how much their two results depend on each other."""

import logging

import numpy as np
import pandas as pd
import scipy.sparse as sp

from cggm._util.arrays import Array, slices
from cggm.replication.variants import centred
from cggm.stats.regression import to_unit_length

log = logging.getLogger(__name__)

_SAME_INDIVIDUAL_CORRELATION = 0.9  # of two samples' genotypes; that of siblings is about 0.5
_LINKED_CORRELATION = 0.5  # a SNP so like an earlier one is no further evidence
_MISCALLED_SHARE = 0.05  # of the genotypes, that may differ between one individual's two samples
_CHANCE_PAIRS = 0.01  # the number of false pairs to allow for, among all that are tried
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

    def samples(self) -> pd.DataFrame:
        """A row for each `sample` of a shared `individual`. Its `study` is 0 or 1."""
        sides = [side.tocoo() for side in (self._first, self._second)]
        rows = [{"sample": s.row, "individual": s.col, "study": k} for k, s in enumerate(sides)]
        return pd.concat(map(pd.DataFrame, rows), ignore_index=True)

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

    Both hold the copies of the same alleles, SNPs × samples, with NaN where missing. Two samples
    are one individual's if their genotypes are alike, and could hardly be so by chance.
    """
    count, copies = first.shape[1], np.hstack([first, second])
    deviations = centred(copies)
    evidence = _Evidence(copies[_unlinked(deviations)])
    everyone, enough = np.arange(copies.shape[1]), np.log(count * second.shape[1] / _CHANCE_PAIRS)
    if np.median(evidence.log_odds(everyone, everyone)) < enough:
        return _pair_by_ids(evidence, names, len(copies))

    samples, twins = to_unit_length(deviations.T.copy()), np.full(len(everyone), -1)
    for batch in slices(len(samples), _BATCH_SAMPLES):
        is_alike = samples[batch] @ samples[:count].T >= _SAME_INDIVIDUAL_CORRELATION
        twins[batch] = np.where(is_alike.any(1), is_alike.argmax(1), -1)
    twins[evidence.log_odds(everyone, twins) < enough] = -1
    return Pairing(np.where(twins < 0, everyone, twins)[:count], twins[count:])


def _unlinked(deviations: Array) -> list[int]:
    """Some of these SNPs, of which no two are linked."""
    snps = to_unit_length(deviations.copy())
    is_linked, kept = np.abs(snps @ snps.T) >= _LINKED_CORRELATION, []
    is_open = np.ones(len(snps), bool)
    for k in np.argsort(-deviations.var(1), kind="stable").tolist():
        if is_open[k]:
            kept.append(k)
            is_open &= ~is_linked[k]
    return kept


class _Evidence:
    """What unlinked SNPs say of two samples' being one individual's. A rare genotype says most."""

    def __init__(self, copies: Array) -> None:
        self._calls = np.rint(copies.T)
        self._if_equal = np.zeros(self._calls.shape, np.float32)
        called = (~np.isnan(self._calls)).sum(0)
        for genotype in np.unique(self._calls[~np.isnan(self._calls)]):
            has_it = self._calls == genotype
            rarity = called / has_it.sum(0).clip(min=1)
            self._if_equal += has_it * np.log((1 - _MISCALLED_SHARE) * rarity + _MISCALLED_SHARE)

    def log_odds(self, these: Array, those: Array) -> Array:
        differences = np.abs(self._calls[these] - self._calls[those])
        if_equal = (self._if_equal[these] * (differences == 0)).sum(1)
        return if_equal + np.log(_MISCALLED_SHARE) * (differences > 0).sum(1)


def _pair_by_ids(evidence: _Evidence, names: tuple[Array, Array], snps: int) -> Pairing:
    """Take namesakes for the same individuals, if their genotypes on the whole bear that out."""
    ours, theirs = names
    namesakes = pd.Index(ours).get_indexer(theirs)
    have_one = np.flatnonzero(namesakes >= 0)
    are_same = evidence.log_odds(namesakes[have_one], len(ours) + have_one).sum() > 0
    if snps:  # without any, another warning says why
        how = "were found by their IDs" if are_same else "would be missed"
        log.warning(
            f"The {snps:,} SNPs that can be compared are too few or too rare to recognise "
            f"individuals by, so any in both studies {how}. Give the same individuals the "
            "same IDs."
        )
    return Pairing(np.arange(len(ours)), namesakes if are_same else np.full(len(theirs), -1))
