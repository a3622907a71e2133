"""Finding a study's signals: first those in cis, and then the distant ones, given those."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm._util.progress import portion
from cggm.findings.signals.cis import CisTest, assess_cis
from cggm.findings.signals.cis_signals import map_cis_signals
from cggm.findings.signals.describe import cis_gene_table, signal_table, variant_table
from cggm.findings.signals.distant import DistantTest, assess_distant
from cggm.findings.signals.distant_signals import map_distant_signals
from cggm.findings.signals.fine_mapping import Signal
from cggm.findings.signals.search import Search
from cggm.findings.slopes import UnitVectors
from cggm.solver.machinery.threads import thread_pool
from cggm.stats.evidence import Chance
from cggm.stats.shared_noise import NoiseModels
from cggm.study.prepared_study import Study
from cggm.tables.signals import SignalTables


class Found(NamedTuple):
    cis: CisTest
    distant: DistantTest
    signals: list[Signal]  # by gene, surest first


def search_signals(search: Search) -> Found:
    """Test every gene, and fine-map what is credible."""
    data = search.data
    models = NoiseModels(search.scan.testable(data.genes), data.dof)
    with portion(0.15):
        cis = assess_cis(search, models)
    with portion(0.15):
        signals = map_cis_signals(search, models, cis)

    # That leaves less noise, and no cis effect to show at linked SNPs beyond the window.
    leads = np.array([(signal.lead, signal.gene) for signal in signals], int).reshape(-1, 2)
    expression = data.genes_given(*leads.T)
    models = NoiseModels(search.scan.testable(expression), data.dof)
    with portion(0.9):
        distant = assess_distant(search, models)
    signals += map_distant_signals(search, models, distant, expression, signals)
    signals.sort(key=lambda signal: (signal.gene, signal.q_value))
    return Found(cis, distant, signals)


def find_signals(study: Study, window: int, seed: int, threads: int) -> SignalTables:
    with thread_pool(threads) as pool:
        search = Search(study, UnitVectors.of(study), window, seed, pool)
        cis, distant, signals = search_signals(search)
    variants = variant_table(study, signals)
    return SignalTables(
        cis_genes=cis_gene_table(search, cis.genes),
        signals=signal_table(search, signals, variants),
        signal_variants=variants,
        distant_null=pd.DataFrame(
            {"evidence": distant.chance.ascending, "shuffles": distant.chance.shuffles}
        ),
    )


def distant_chance(found: SignalTables) -> Chance:
    """What chance gave in the scan for distant effects."""
    return Chance(found.distant_null.evidence.to_numpy(), found.distant_null.shuffles.iloc[0])
