"""The signals of the genes and chromosomes that pass the distant test."""

from collections import defaultdict
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.loci.clumping import least_r2
from cggm.findings.loci.mapping import WEAK_LD_R2
from cggm.findings.signals.blocks import block_of
from cggm.findings.signals.distant import DistantTest, plain_peaks
from cggm.findings.signals.fine_mapping import FineMapper, Region, Signal
from cggm.findings.signals.search import Search
from cggm.stats.evidence import log_likelihood_ratios
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import project_out, row_space
from cggm.stats.shared_noise import NoiseModels, SharedNoise
from cggm.study.cis import snps_around
from cggm.study.places import UNPLACED
from cggm.thresholds import CREDIBLE

_MAX_PEAKS = 5  # of one gene on one chromosome


def map_distant_signals(
    search: Search, models: NoiseModels, test: DistantTest, expression: Array, cis: list[Signal]
) -> list[Signal]:
    """Fine-map around the peaks. `expression` has the genes without their `cis` signals."""
    peaks, study = test.peaks, search.study
    if peaks.empty:
        return []
    snps_of_pair = _with_further_peaks(search, test, expression)
    distance = max(search.window, study.info.linkage.reach)
    distinct = np.unique(np.concatenate(snps_of_pair))
    around = snps_around(study, distinct, distance)

    def region_of(pair: Any) -> Region:
        rows = np.searchsorted(distinct, snps_of_pair[pair.Index])
        snps = np.concatenate([around.members(row) for row in rows])
        snps = np.setdiff1d(snps, search.cis_snps.members(pair.j))
        gene = expression[pair.j]
        if pair.given >= 0:
            gene = _given(search, gene, [pair.given])
        return Region(pair.j, gene, snps, np.ones(len(snps)), pair.i, pair.denoised)

    def of_block(noise: SharedNoise, pairs: pd.DataFrame) -> list[list[Signal]]:
        by_pair = FineMapper(search, noise).fit(list(pairs.itertuples()), region_of)
        return [
            [first.signal._replace(q_value=q_value), *(other.signal for other in others)]
            for (first, *others), q_value in zip(by_pair, pairs.q_value, strict=True)
        ]

    in_order = peaks.sort_values("i", kind="stable")  # neighbours share their SNPs
    in_order["block"] = block_of(search.blocks, in_order.i.to_numpy())
    mapped = list(chain.from_iterable(search.by_block(of_block, models, in_order)))
    by_gene: dict[int, list[Signal]] = {}
    for signal in chain.from_iterable(mapped[k] for k in np.argsort(in_order.index)):
        by_gene.setdefault(signal.gene, []).append(signal)
    cis_leads = defaultdict(list)
    for signal in cis:
        cis_leads[signal.gene].append(signal.lead)

    def independent(signals: list[Signal]) -> list[Signal]:
        gene = signals[0].gene
        return _independent(search, test, expression[gene], cis_leads[gene], signals)

    return list(chain.from_iterable(search.pool.map(independent, by_gene.values())))


def _with_further_peaks(search: Search, test: DistantTest, expression: Array) -> list[list[int]]:
    """Each pair's peak, and any others on its chromosome that are credible, given those."""
    peaks, scan = test.peaks, search.scan
    found, genes = [[i] for i in peaks.i], peaks.j.to_numpy()

    for chromosome, pairs in peaks.groupby("chromosome").indices.items():
        pieces = [block.snps for block in search.blocks if block.chromosome == chromosome]
        whole = slice(pieces[0].start, pieces[-1].stop)
        for _ in range(_MAX_PEAKS - 1):
            remainders = np.array([_given(search, expression[genes[k]], found[k]) for k in pairs])
            rows = scan.prepared(scan.testable(remainders))
            snps, evidence = plain_peaks(search, whole, rows, genes[pairs])
            passes = (snps >= 0) & (test.further_q_values(evidence) <= CREDIBLE)
            pairs = pairs[passes]
            for k, snp in zip(pairs, snps[passes], strict=True):
                found[k].append(snp)
            if not len(pairs):
                break
    return found


def _independent(
    search: Search, test: DistantTest, expression: Array, cis: list[int], signals: list[Signal]
) -> list[Signal]:
    """Those of a gene's signals, surest first, that are no echo of a surer one.

    One that has no q-value yet, or is linked to a surer one, must pass the plain test given those
    and the gene's `cis` leads. SNPs on two chromosomes can be linked, by selection or a fault in
    the map.
    """
    leads = search.data.snps(np.array([signal.lead for signal in signals]))
    is_linked = (leads @ leads.T) ** 2 >= least_r2(search.study, UNPLACED, WEAK_LD_R2)
    kept: dict[int, Signal] = {}
    for k, signal in enumerate(signals):
        if np.isnan(signal.q_value) or is_linked[k, list(kept)].any():
            given = cis + [surer.lead for surer in kept.values()]
            if signal.lead in given:
                continue
            remainder = search.scan.testable(_given(search, expression, given)[None])[0]
            r = remainder @ to_unit_length(_given(search, leads[k], given))
            q_value = float(test.further_q_values(log_likelihood_ratios(r, search.data.dof)))
            if q_value > CREDIBLE:
                continue
            signal = signal._replace(q_value=np.fmax(signal.q_value, q_value))
        kept[k] = signal
    return list(kept.values())


def _given(search: Search, row: Array, snps: list[int]) -> Array:
    return project_out(row, row_space(search.data.snps(np.array(snps, int))))
