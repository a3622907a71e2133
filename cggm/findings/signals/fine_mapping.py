"""Fine-mapping: the independent effects on one gene in one region, each with a credible set."""

from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array, thinned
from cggm.findings.genome_scan import FilledSnps
from cggm.findings.signals.search import Search
from cggm.stats.regression import to_unit_length
from cggm.stats.shared_noise import SharedNoise, WhitenedRows
from cggm.stats.susie import Predictors, credible_set, fit_single_effects
from cggm.stats.transforms import winsorize_robustly
from cggm.thresholds import SCAN_WINSOR_SD, SET_COVERAGE

_MIN_PURITY = 0.5  # a credible set is pure if every pair of its SNPs has at least this |r|
_MAX_PURITY_SNPS = 100  # a larger set is thinned before its purity is taken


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
    snps: Array  # in ascending order
    prior: Array  # each one's relative chance of being a cause
    peak: int  # the SNP that the scan found
    denoised: bool  # whether the shared noise is to be taken out


class Mapped(NamedTuple):
    """A signal that is yet to be judged, with what the region shows once the others are given."""

    signal: Signal
    correlations: Array
    prior: Array  # of the same SNPs; it adds up to 1


class FineMapper:
    """Fits one gene at a time, and keeps the genotypes that it read last."""

    def __init__(self, search: Search, noise: SharedNoise) -> None:
        self._search, self._noise = search, noise
        self._genotypes = FilledSnps(search.scan, noise.coordinates)

    def fit(self, region: Region, expression: Array) -> list[Mapped]:
        """The region's strongest effect on the `expression`, and any others with a pure set."""
        data, counts = self._search.data, self._search.variant_counts
        response = self._noise.coordinates(self._robust(expression, region.peak)[None])
        snps, prior = region.snps, region.prior * counts[region.snps]
        prior /= prior.sum()
        if len(snps) > self._genotypes.most:
            kept = self._strongest(snps, response[0], region.peak)
            snps, prior = snps[kept], prior[kept]
        genotypes = self._genotypes.take(snps)
        predictors: Predictors = genotypes
        if region.denoised:
            whitening = self._noise.whitening(region.gene)
            response = to_unit_length(whitening.apply(response))
            predictors = WhitenedRows(genotypes, whitening)
        effects = fit_single_effects(predictors, response[0], data.dof, prior)
        residual = response[0] - sum(effect.fitted for effect in effects)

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
                correlations = predictors @ to_unit_length(residual + effect.fitted)
                signal = Signal(region.gene, snps[members], shared, purity)
                mapped.append(Mapped(signal, correlations, prior))
                claimed[members if purity >= _MIN_PURITY else members[0]] = True
        return mapped

    def _robust(self, expression: Array, peak: int) -> Array:
        """The expression, winsorized about its regression on the peak, which may be a large one."""
        genotype = self._search.data.snps(np.array([peak]))[0]
        fitted = genotype * (genotype @ expression)
        robust = fitted + winsorize_robustly(expression - fitted, SCAN_WINSOR_SD)
        return self._search.scan.adjusted(robust[None])[0]

    def _strongest(self, snps: Array, response: Array, peak: int) -> Array:
        """The places of as many SNPs as fit in memory: the peak, and those most like the gene."""
        batches = self._search.data.batches(len(snps))
        sizes = np.abs(
            np.concatenate([self._genotypes.take(snps[part]) @ response for part in batches])
        )
        return np.sort(np.argsort(-(sizes + (snps == peak)))[: self._genotypes.most])
