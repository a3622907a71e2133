"""Signals: the independent genetic effects on each gene, each with a credible set of variants.

Several edges often stand for one effect, and one edge for many linked variants. So each gene with a
credible edge is fine-mapped, over all the SNPs around those edges.
"""

from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, thinned
from cggm.findings.loci.mapping import WEAK_LD_R2
from cggm.findings.slopes import UnitVectors, snp_slopes
from cggm.solver.machinery.threads import thread_pool
from cggm.stats.susie import credible_set, fit_single_effects
from cggm.study.cis import cis_ranges, classify_pairs, ranges_around
from cggm.study.prepared_study import Study
from cggm.tables.signals import SignalTables
from cggm.thresholds import CREDIBLE, SET_COVERAGE

_MIN_PURITY = 0.5  # a credible set is pure if every pair of its SNPs has at least this |r|
_MAX_PURITY_SNPS = 100  # a larger set is thinned before its purity is taken
_STRONG_BAYES_FACTOR = 20
_MAX_GENOTYPE_CELLS = 20_000_000  # for one gene; beyond this, its weakest SNPs are left out
_MIN_KEPT_SNPS = 1000  # that limit never leaves a gene fewer, however many the samples
_BLOCK_SNPS = 64  # decoded together, and cached for the neighbouring genes


class _Signal(NamedTuple):
    gene: int
    snps: Array  # of the credible set, likeliest first
    probabilities: Array  # each shared between the SNP and its proxies
    purity: float
    edges: Array  # the rows of the SNP edges that stand for it


class _Mapped(NamedTuple):
    """An effect whose SNPs are counted within its gene's regions."""

    probabilities: Array  # of the members
    members: Array
    purity: float
    is_strong: bool


def find_signals(
    study: Study, data: UnitVectors, snp_edges: pd.DataFrame, window: int, threads: int
) -> SignalTables:
    """Fine-map every gene with a credible edge. Signals are numbered by gene, strongest first."""
    regions = _regions(study, snp_edges[snp_edges.q_value <= CREDIBLE], window)
    genes = sorted(regions, key=lambda j: regions[j].min())  # neighbours share their SNPs
    mapper = _FineMapper(study, data, snp_edges)
    with thread_pool(threads) as pool:
        by_gene = pool.map(lambda j: mapper.signals(j, regions[j]), genes)
    signals = sorted(chain.from_iterable(by_gene), key=lambda signal: signal.gene)

    of_edge = {edge: k for k, signal in enumerate(signals, 1) for edge in signal.edges}
    purities = np.array([signal.purity for signal in signals])
    variants = _variant_table(study, signals)
    return SignalTables(
        signals=_signal_table(study, data, variants, window).assign(purity=purities),
        signal_variants=variants,
        edge_signals=pd.Series(of_edge, dtype="Int64").reindex(snp_edges.index).to_frame("signal"),
    )


def _regions(study: Study, edges: pd.DataFrame, window: int) -> dict[int, Array]:
    """For each gene, the ranges [start, stop) of SNPs in which to look for its edges' causes."""
    reach, is_cis = study.info.linkage.reach, (edges.kind == "cis").to_numpy()
    distances = np.where(is_cis, reach, max(window, reach))
    around = ranges_around(study.snp_positions, edges.i.to_numpy(), distances)
    cis = cis_ranges(study.genes, study.snp_positions, window)
    return {
        j: np.vstack([around[rows], cis[[j]]]) if is_cis[rows].any() else around[rows]
        for j, rows in edges.groupby("j").indices.items()
    }


class _FineMapper:
    """Fits one gene at a time, and keeps the genotypes that it read last."""

    def __init__(self, study: Study, data: UnitVectors, snp_edges: pd.DataFrame) -> None:
        self._data, self._edges_of = data, snp_edges.groupby("j").indices
        self._edge_snps = snp_edges.i.to_numpy()
        self._is_credible = (snp_edges.q_value <= CREDIBLE).to_numpy()
        self._variant_counts = 1 + study.proxy_counts()
        self._most_snps = max(_MAX_GENOTYPE_CELLS // study.info.samples, _MIN_KEPT_SNPS)
        every = np.arange(study.info.snps)

        @lru_cache(2 * self._most_snps // _BLOCK_SNPS)
        def block(number: int) -> Array:
            return data.snps(every[number * _BLOCK_SNPS :][:_BLOCK_SNPS], np.float32)

        self._block = block

    def signals(self, gene: int, ranges: Array) -> list[_Signal]:
        """The gene's signals, strongest first.

        A signal has at least two of these: a credible edge, a pure set, and a strong Bayes factor.
        """
        snps = np.unique(np.concatenate([np.arange(*ends) for ends in ranges]))
        variants, expression = self._variant_counts[snps].sum(), self._data.genes[gene]
        if len(snps) > self._most_snps:
            snps = self._strongest(snps, expression)
        genotypes, prior = self._genotypes(snps), self._variant_counts[snps] / variants
        effects = fit_single_effects(genotypes, expression, self._data.dof, prior)
        effects.sort(key=lambda effect: -effect.log_bayes_factor)

        mapped, claimed = [], np.zeros(len(snps), bool)
        for effect in effects:
            members = credible_set(effect.probabilities, SET_COVERAGE)
            shared = effect.probabilities[members] / self._variant_counts[snps[members]]
            order = np.argsort(-shared, kind="stable")
            members, shared = members[order], shared[order]
            spread = genotypes[thinned(members, _MAX_PURITY_SNPS)]
            purity = float(np.abs(spread @ spread.T).min())
            is_strong = effect.log_bayes_factor >= np.log(_STRONG_BAYES_FACTOR)
            # A large effect may be fitted in two parts, which name the same SNP.
            if (purity >= _MIN_PURITY or is_strong) and not claimed[members[0]]:
                mapped.append(_Mapped(shared, members, purity, is_strong))
                claimed[members] |= purity >= _MIN_PURITY
        if not mapped:
            return []

        edges = self._edges_of[gene]
        edges = edges[np.isin(self._edge_snps[edges], snps)]
        leads = genotypes[[found.members[0] for found in mapped]]
        r2 = (genotypes[np.searchsorted(snps, self._edge_snps[edges])] @ leads.T) ** 2
        signals = []
        for k, (shared, members, purity, is_strong) in enumerate(mapped):
            own = edges[(r2.argmax(1) == k) & (r2[:, k] >= WEAK_LD_R2)]
            if self._is_credible[own].any() or (is_strong and purity >= _MIN_PURITY):
                signals.append(_Signal(gene, snps[members], shared, min(purity, 1), own))
        return signals

    def _genotypes(self, snps: Array) -> Array:
        """The SNPs, which are in ascending order, as rows of unit length."""
        numbers, starts = np.unique(snps // _BLOCK_SNPS, return_index=True)
        places = np.split(snps % _BLOCK_SNPS, starts[1:])
        return np.vstack([self._block(k)[at] for k, at in zip(numbers, places, strict=True)])

    def _strongest(self, snps: Array, expression: Array) -> Array:
        """As many of the SNPs as fit in memory: those that the gene follows most closely."""
        batches = self._data.batches(len(snps))
        correlations = np.concatenate(
            [self._genotypes(snps[part]) @ expression for part in batches]
        )
        return np.sort(snps[np.argsort(-np.abs(correlations))[: self._most_snps]])


def _variant_table(study: Study, signals: list[_Signal]) -> pd.DataFrame:
    """The members of each credible set, likeliest first. A proxy has its SNP's `i`."""
    sizes = [len(signal.snps) for signal in signals]
    members = pd.DataFrame(
        {
            "signal": np.repeat(np.arange(1, len(signals) + 1), sizes),
            "j": np.repeat([signal.gene for signal in signals], sizes).astype(int),
            "i": np.concatenate([np.zeros(0, int), *(signal.snps for signal in signals)]),
            "probability": np.concatenate([[], *(signal.probabilities for signal in signals)]),
        }
    )
    members["gene"] = study.genes.gene.to_numpy()[members.j]
    fitted = members.join(study.snps_at(members.i)[["snp", "chrom", "position"]])
    table = pd.concat([fitted, members.merge(study.proxies_of(members.i))])
    return table.sort_values(["signal", "probability"], ascending=[True, False], ignore_index=True)


def _signal_table(
    study: Study, data: UnitVectors, variants: pd.DataFrame, window: int
) -> pd.DataFrame:
    """A row for each signal, with its lead SNP's regression and the span of its set."""
    leads = variants.drop_duplicates("signal", ignore_index=True)
    i, j = leads.i.to_numpy(), leads.j.to_numpy()
    # By chance, a proxy may lie on another chromosome.
    beside_lead = variants.chrom == variants.groupby("signal").chrom.transform("first")
    positions = variants[beside_lead].groupby("signal").position
    table = leads.rename(columns={"snp": "lead_snp", "probability": "lead_probability"}).assign(
        kind=classify_pairs(study, i, j, window)[0],
        variants=variants.groupby("signal").size().to_numpy(),
        start=positions.min().to_numpy(),
        end=positions.max().to_numpy(),
        effect_allele=study.snps_at(i).effect_allele,
    )
    return table.join(snp_slopes(study, data, i, j))
