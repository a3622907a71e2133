"""The scan of two conditions: the tests of every gene, made on each individual's difference."""

import numpy as np
import pandas as pd

from cggm.findings.signals.collect import search_signals, searching
from cggm.findings.signals.describe import signals_of_edges
from cggm.findings.slopes import UnitVectors, snp_slopes
from cggm.interactions.differences import DifferenceStudy
from cggm.readers.limits import FEWEST_SAMPLES
from cggm.replication.differences import usual_ratio
from cggm.study.cis import classify_pairs
from cggm.study.prepared_study import Study
from cggm.summary import ConditionScan
from cggm.tables.interactions import CONDITIONS
from cggm.tables.replication import ReplicationFindings

# The studies count as measured alike if their slopes, or else their genes' standard deviations,
# usually differ by less than this factor. Noise sways the second, so it is allowed more.
_LIKE_SLOPES, _LIKE_DEVIATIONS = 1.25, 2


def scan_conditions(
    first: Study,
    second: Study,
    compared: ReplicationFindings,
    signals: pd.DataFrame,
    window: int,
    seed: int,
    threads: int,
) -> tuple[pd.DataFrame, ConditionScan | None]:
    """The credible effects on the differences, surest first. `signals` are the first study's.

    There is no scan if too few individuals are in both, or if their expression is the same.
    """
    if compared.shared_samples.individual.nunique() <= FEWEST_SAMPLES:
        return pd.DataFrame(), None
    scale = _common_scale(first, second, compared)
    study = DifferenceStudy(first, second, compared.shared_samples, compared.matched_genes, scale)
    if not study.info.genes:
        return pd.DataFrame(), None
    table = _effects(first, study, signals, window, seed, threads)
    return table, ConditionScan(
        individuals=study.info.samples,
        tested_genes=study.info.genes,
        genes=table.gene.nunique(),
        new_genes=table.gene[table.signal.isna()].nunique(),
        scale=scale,
    )


def _common_scale(first: Study, second: Study, compared: ReplicationFindings) -> float:
    """What the second study's expression is divided by, so that other units make no difference."""
    ratio, alike = usual_ratio(compared.replication_signals, "slope"), _LIKE_SLOPES
    if ratio is None:
        genes = compared.matched_genes
        ratios = second.genes.sd.to_numpy()[genes.second_j] / first.genes.sd.to_numpy()[genes.j]
        ratio, alike = float(np.median(ratios)), _LIKE_DEVIATIONS
    return 1.0 if 1 / alike <= ratio <= alike else ratio


def _effects(
    first: Study,
    study: DifferenceStudy,
    signals: pd.DataFrame,
    window: int,
    seed: int,
    threads: int,
) -> pd.DataFrame:
    with searching(study, window, seed, threads) as search:
        data, found = search.data, search_signals(search).signals
    i, j = np.array([(signal.lead, signal.gene) for signal in found], int).reshape(-1, 2).T
    in_first = pd.DataFrame({"i": i, "j": study.first_genes[j]})
    parts = [
        study.snps_at(i)[["snp", "effect_allele"]],
        study.genes[["gene", "symbol"]].iloc[j].reset_index(drop=True),
        signals_of_edges(first, UnitVectors.of(first), signals, in_first),
        snp_slopes(study, data, i, j),
    ]
    table = pd.concat(parts, axis=1).assign(
        covariate=CONDITIONS,
        level="",
        kind=classify_pairs(study, i, j, window)[0],
        q_value=np.array([signal.q_value for signal in found]),
    )
    return table.sort_values(["q_value", "p_value"], ignore_index=True)
