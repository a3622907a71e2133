"""Fine-mapping: the independent effects on one gene in one region, each with a credible set."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from cggm._util.arrays import Array, slices, thinned
from cggm.findings.genome_scan import FilledSnps
from cggm.findings.signals.search import Search
from cggm.stats.evidence import log_bayes_factors
from cggm.stats.regression import to_unit_length
from cggm.stats.shared_noise import SharedNoise, WhitenedRows, Whitening
from cggm.stats.susie import Effect, Predictors, credible_set, fit_single_effects
from cggm.stats.transforms import winsorize_robustly
from cggm.thresholds import SCAN_WINSOR_SD, SET_COVERAGE

_MIN_PURITY = 0.5  # a credible set is pure if every pair of its SNPs has at least this |r|
_MAX_PURITY_SNPS = 100  # a larger set is thinned before its purity is taken
_BATCH_REGIONS = 32

Item = TypeVar("Item")


class Signal(NamedTuple):
    gene: int
    snps: Array  # of the credible set, likeliest first
    probabilities: Array  # each shared between the SNP and its proxies
    purity: float
    q_value: float = np.nan

    @property
    def lead(self) -> int:
        return int(self.snps[0])


class Region(NamedTuple):
    gene: int
    expression: Array  # the gene's, less any effects that are not to be mapped
    snps: Array  # in ascending order
    prior: Array  # each one's relative chance of being a cause
    peak: int  # the SNP that the scan found
    denoised: bool  # whether the shared noise is to be taken out


class Mapped(NamedTuple):
    """A signal that is yet to be judged."""

    signal: Signal
    evidence: float  # the region's log Bayes factor given the other effects; NaN for the first


class FineMapper:
    """Fits one gene at a time, and keeps the genotypes that it read last."""

    def __init__(self, search: Search, noise: SharedNoise) -> None:
        self._search, self._noise = search, noise

        def with_squares(rows: Array) -> Array:
            coordinates = noise.coordinates(rows)
            return np.hstack([coordinates, noise.weighted_squares(coordinates)])

        self._genotypes = FilledSnps(search.scan, with_squares)

    def fit(self, items: Sequence[Item], region_of: Callable[[Item], Region]) -> list[list[Mapped]]:
        """For each item, its region's strongest effect, and any others with a pure set."""

        def of_batch(batch: slice) -> list[list[Mapped]]:
            regions = list(map(region_of, items[batch]))
            responses = self._noise.coordinates(self._robust(regions))
            whitenings = self._noise.whitenings(np.array([region.gene for region in regions]))
            return list(map(self._fit_one, regions, responses, whitenings))

        batches = slices(len(items), _BATCH_REGIONS)
        return list(chain.from_iterable(self._search.pool.map(of_batch, batches)))

    def _fit_one(self, region: Region, response: Array, whitening: Whitening) -> list[Mapped]:
        dof, counts = self._search.data.dof, self._search.variant_counts
        snps, prior = region.snps, region.prior * counts[region.snps]
        prior /= prior.sum()
        if len(snps) > self._genotypes.most:
            kept = self._strongest(snps, response, region.peak)
            snps, prior = snps[kept], prior[kept]
        rows = self._genotypes.take(snps)
        genotypes, squares = rows[:, : len(response)], rows[:, len(response) :]
        predictors: Predictors = genotypes
        if region.denoised:
            response = to_unit_length(whitening.apply(response))
            predictors = WhitenedRows(genotypes, squares, whitening)
        effects = fit_single_effects(predictors, response, dof, prior)

        def evidence(effect: Effect) -> float:
            residual = response - sum(other.fitted for other in effects if other is not effect)
            each = log_bayes_factors(predictors @ to_unit_length(residual), dof)
            return float(np.logaddexp.reduce(each + np.log(prior)))

        mapped: list[Mapped] = []
        claimed = np.zeros(len(snps), bool)
        for effect in effects:
            members = credible_set(effect.probabilities, SET_COVERAGE)
            shared = effect.probabilities[members] / counts[snps[members]]
            order = np.argsort(-shared, kind="stable")
            members, shared = members[order], shared[order]
            spread = genotypes[thinned(members, _MAX_PURITY_SNPS)]
            purity = min(float(np.abs(spread @ spread.T).min()), 1)
            # A large effect may be fitted in two parts, which name the same SNP.
            if not mapped or (purity >= _MIN_PURITY and not claimed[members[0]]):
                signal = Signal(region.gene, snps[members], shared, purity)
                mapped.append(Mapped(signal, evidence(effect) if mapped else np.nan))
                claimed[members if purity >= _MIN_PURITY else members[0]] = True
        return mapped

    def _robust(self, regions: list[Region]) -> Array:
        """Each expression, winsorized about its regression on the peak, which may be large."""
        expression = np.array([region.expression for region in regions])
        genotypes = self._search.data.snps(np.array([region.peak for region in regions]))
        fitted = genotypes * np.einsum("ij,ij->i", genotypes, expression)[:, None]
        robust = fitted + winsorize_robustly(expression - fitted, SCAN_WINSOR_SD)
        return self._search.scan.adjusted(robust)

    def _strongest(self, snps: Array, response: Array, peak: int) -> Array:
        """The places of as many SNPs as fit in memory: the peak, and those most like the gene."""
        batches = (self._genotypes.take(snps[k]) for k in self._search.data.batches(len(snps)))
        sizes = np.abs(np.concatenate([rows[:, : len(response)] @ response for rows in batches]))
        return np.sort(np.argsort(-(sizes + (snps == peak)))[: self._genotypes.most])
