"""Finding a study's signals: first those in cis, and then the distant ones, given those."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.processes import meanwhile
from cggm._util.progress import portion
from cggm._util.stretches import WHOLE, Stretch
from cggm.findings.signals.cis import assess_cis
from cggm.findings.signals.cis_signals import map_cis_signals
from cggm.findings.signals.describe import cis_gene_table, member_table, signal_table, variant_table
from cggm.findings.signals.distant import DistantTest, assess_distant, scan_distant
from cggm.findings.signals.distant_signals import map_distant_signals
from cggm.findings.signals.fine_mapping import Signal
from cggm.findings.signals.search import Search
from cggm.findings.slopes import UnitVectors
from cggm.solver.machinery.threads import thread_pool
from cggm.stats.evidence import Chance
from cggm.stats.shared_noise import NoiseModels
from cggm.study.prepared_study import Study
from cggm.tables.scans import CisFindings, DistantPeaks
from cggm.tables.signals import SignalTables


class Found(NamedTuple):
    cis_genes: pd.DataFrame  # as in `CisTest`
    distant: DistantTest
    signals: list[Signal]  # by gene, surest first


@contextmanager
def searching(study: Study, window: int, seed: int, threads: int) -> Iterator[Search]:
    with thread_pool(threads) as pool:
        yield Search(study, UnitVectors.of(study), window, seed, pool)


def search_cis(search: Search) -> CisFindings:
    """Test every gene's window, and fine-map what is credible."""
    models = search.noise_models(search.data.genes)
    with portion(0.4):
        test = assess_cis(search, models)
    return CisFindings(genes=test.genes, members=_as_frame(map_cis_signals(search, models, test)))


def scan_stretch(search: Search, cis: CisFindings, stretch: Stretch) -> DistantPeaks:
    """One job's part of the scan for distant effects."""
    return scan_distant(search, _without_cis(search, cis)[1], stretch)


def search_signals(
    search: Search, cis: CisFindings | None = None, scans: Sequence[DistantPeaks] = ()
) -> Found:
    """Test every gene, and fine-map what is credible. Other jobs may have done the first steps."""
    if cis is None:
        with portion(0.4):
            cis = search_cis(search)
    expression, models = _without_cis(search, cis)
    with portion(0.8):
        distant = assess_distant(search, models, [*scans] or [scan_distant(search, models, WHOLE)])
    signals = _as_signals(cis.members)
    signals += map_distant_signals(search, models, distant, expression, signals)
    signals.sort(key=lambda signal: (signal.gene, signal.q_value))
    return Found(cis.genes, distant, signals)


def signal_tables(search: Search, found: Found) -> SignalTables:
    chance, describe_genes = found.distant.chance, partial(cis_gene_table, search, found.cis_genes)
    with meanwhile(describe_genes, search.pool.threads) as cis_genes:
        variants = variant_table(search.study, found.signals)
        return SignalTables(
            signals=signal_table(search, found.signals, variants),
            signal_variants=variants,
            distant_null=pd.DataFrame({"evidence": chance.ascending, "shuffles": chance.shuffles}),
            cis_genes=cis_genes(),
        )


def _without_cis(search: Search, cis: CisFindings) -> tuple[Array, NoiseModels]:
    """That leaves less noise, and no cis effect to show at linked SNPs beyond the window."""
    leads = cis.members.drop_duplicates("signal")
    expression = search.data.genes_given(leads.i.to_numpy(), leads.j.to_numpy())
    return expression, search.noise_models(expression)


def _as_frame(signals: list[Signal]) -> pd.DataFrame:
    table = member_table(signals)
    own = np.array([(signal.purity, signal.q_value) for signal in signals]).reshape(-1, 2)
    table[["purity", "q_value"]] = own[table.signal - 1]
    return table


def _as_signals(members: pd.DataFrame) -> list[Signal]:
    firsts, snps, probabilities = members.drop_duplicates("signal"), members.i, members.probability
    sets = (np.split(column.to_numpy(), firsts.index[1:]) for column in (snps, probabilities))
    return list(map(Signal, firsts.j, *sets, firsts.purity, firsts.q_value))


def distant_chance(found: SignalTables) -> Chance:
    """What chance gave in the scan for distant effects."""
    return Chance(found.distant_null.evidence.to_numpy(), found.distant_null.shuffles.iloc[0])
