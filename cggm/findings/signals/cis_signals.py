"""The signals of the genes that pass the cis test."""

from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from cggm.findings.signals.cis import CisTest, distance_classes
from cggm.findings.signals.fine_mapping import FineMapper, Mapped, Region, Signal
from cggm.findings.signals.search import Search
from cggm.stats.fdr import benjamini_hochberg
from cggm.stats.shared_noise import NoiseModels, SharedNoise
from cggm.thresholds import CREDIBLE

_BEYOND_WINDOW_PRIOR = 0.01  # as a share of that of the window's farthest SNPs


def map_cis_signals(search: Search, models: NoiseModels, test: CisTest) -> list[Signal]:
    """A credible gene's first signal has the gene's q-value. A further one has its own test.

    That is the same test, given the gene's other signals. Each signal is a chance to find one more,
    so there are as many tests as signals.
    """
    study, credible = search.study, test.genes[test.genes.q_value <= CREDIBLE]
    # A gene also passes for a cause that is linked to its window, so the set may have to lie there.
    reaches = study.places.cis_snps(search.window + study.info.linkage.reach)
    priors = np.append(test.prior, test.prior[-1] * _BEYOND_WINDOW_PRIOR)

    def region_of(gene: Any) -> Region:
        snps = reaches.members(gene.j)
        prior = priors[distance_classes(search, np.array([gene.j]), snps)[0]]
        return Region(gene.j, search.data.genes[gene.j], snps, prior, gene.i, gene.denoised)

    def of_block(noise: SharedNoise, genes: pd.DataFrame) -> list[list[Mapped]]:
        by_gene = FineMapper(search, noise).fit(list(genes.itertuples()), region_of)
        return [
            [Mapped(signal._replace(q_value=q_value), evidence) for signal, evidence in found]
            for found, q_value in zip(by_gene, genes.q_value, strict=True)
        ]

    by_gene = list(chain.from_iterable(search.by_block(of_block, models, credible)))
    signals = [found[0].signal for found in by_gene]
    further = list(chain.from_iterable(found[1:] for found in by_gene))
    if not further:
        return signals
    p_values = test.chance.count(np.array([evidence for _, evidence in further])) / len(test.genes)
    q_values = benjamini_hochberg(p_values, len(signals) + len(further))
    return signals + [
        signal._replace(q_value=max(signal.q_value, q_value))
        for (signal, _), q_value in zip(further, q_values, strict=True)
        if q_value <= CREDIBLE
    ]
