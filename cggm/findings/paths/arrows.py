"""Which end of a credible network edge is upstream, by Mendelian randomisation.

A gene's cis SNP moves that gene for a reason of its own. If the neighbour follows, as the edge
implies, then the gene is upstream. A factor that moves both genes would not make it follow.
"""

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.paths.effects import NO_GENE
from cggm.findings.paths.mediation import Answer, MediationTest
from cggm.findings.slopes import UnitVectors
from cggm.stats.fdr import benjamini_hochberg
from cggm.stats.p_values import positive_correlation_p_values
from cggm.study.cis import classify_pairs
from cggm.study.prepared_study import Study
from cggm.thresholds import CREDIBLE

_CONTRADICTING_T = 1.645  # one-sided, at 5%


def find_arrows(
    study: Study,
    data: UnitVectors,
    test: MediationTest,
    network: pd.DataFrame,
    signals: pd.DataFrame,
    window: int,
) -> pd.DataFrame:
    """For each network edge, its `source` with that gene's index `s`, and `direction_q_value`.

    The q-value is that of the better direction, and is missing if neither could be tested. An edge
    that passes in both directions gets no source.
    """
    trials = _trials(study, network[network.q_value <= CREDIBLE], signals, window)
    p_values = _following_p_values(data, trials, signals[signals.kind == "cis"])
    # The guard only raises p-values, so it matters only to those that would pass.
    checked = np.flatnonzero(benjamini_hochberg(p_values, len(trials)) <= CREDIBLE)
    i, source, target = trials[["i", "source", "target"]].to_numpy()[checked].T
    answers = test.answers(test.questions(i, target))
    is_carried = np.array([*map(_carries, answers, source)], bool)
    p_values[checked[~is_carried]] = 1
    trials["q_value"] = benjamini_hochberg(p_values, len(trials))

    passing = trials[trials.q_value <= CREDIBLE].drop_duplicates("edge", keep=False)
    s = passing.set_index("edge").source.reindex(network.index, fill_value=NO_GENE).to_numpy(int)
    columns = {
        "source": np.where(s != NO_GENE, study.genes.gene.to_numpy()[s], ""),
        "s": s,
        "direction_q_value": trials.groupby("edge").q_value.min().reindex(network.index),
    }
    return pd.DataFrame(columns)


def _trials(study: Study, edges: pd.DataFrame, signals: pd.DataFrame, window: int) -> pd.DataFrame:
    """A row for each `edge` and direction that can be tested, with the source's cis SNP `i`.

    A SNP that is linked to the target's own window could move it in cis, so it shows nothing.
    """
    columns = ["edge", "source", "target", "weight"]
    edges = edges.assign(edge=edges.index, weight=edges.partial_correlation)
    both_ways = (
        edges.assign(source=edges.a, target=edges.b),
        edges.assign(source=edges.b, target=edges.a),
    )
    surest = signals[signals.kind == "cis"].drop_duplicates("j")
    trials = pd.concat([one_way[columns] for one_way in both_ways]).merge(
        surest[["i", "j"]].rename(columns={"j": "source"})
    )
    reach = window + study.info.linkage.reach
    kind = classify_pairs(study, trials.i.to_numpy(), trials.target.to_numpy(), reach)[0]
    return trials[kind == "trans"].reset_index(drop=True)


def _following_p_values(data: UnitVectors, trials: pd.DataFrame, cis: pd.DataFrame) -> Array:
    """For the target's following the SNP in the direction that the edge implies.

    The target's own cis effects are regressed out first.
    """
    remainders = data.genes_given(cis.i.to_numpy(), cis.j.to_numpy())
    i, source, target = trials[["i", "source", "target"]].to_numpy(int).T
    correlations = np.zeros(len(trials))
    for batch in data.batches(len(trials)):
        x = data.snps(i[batch])
        x *= np.sign(np.einsum("ij,ij->i", x, data.genes[source[batch]]))[:, None]
        correlations[batch] = np.einsum("ij,ij->i", x, remainders[target[batch]])
    return positive_correlation_p_values(
        correlations * np.sign(trials.weight.to_numpy()), data.dof - 1
    )


def _carries(answer: Answer, source: int) -> bool:
    """Whether the source accounts for the effect, and no linked cis gene does so better.

    Otherwise the SNP moves the target by some other way. The estimates decide, as the effect is
    often too weak to prove its path.
    """
    found = answer.statistics
    accounts = (found.carries_most > 0) & (found.carries_no_more > -_CONTRADICTING_T)
    candidates = np.flatnonzero(accounts[: answer.cis_count])
    return bool(
        len(candidates) and answer.genes[candidates[found.closeness[candidates].argmax()]] == source
    )
