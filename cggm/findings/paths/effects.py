"""The path of each distant signal and SNP edge: direct, mediated, cancelling or unresolved."""

from itertools import compress

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.paths.mediation import Answer, MediationTest
from cggm.stats.fdr import benjamini_hochberg
from cggm.study.cis import gene_distances
from cggm.study.prepared_study import Study
from cggm.thresholds import CREDIBLE, SIGNIFICANT

NO_GENE = -1


def signal_paths(
    study: Study, test: MediationTest, signals: pd.DataFrame, window: int
) -> pd.DataFrame:
    """Each signal's `path`, its `mediator` and that gene's index `m`. A cis signal has none."""
    distant = signals[signals.kind != "cis"]
    answers = test.answers(test.questions(distant.i.to_numpy(), distant.j.to_numpy()))
    for answer, signal in zip(answers, distant.itertuples(), strict=True):
        # Genes side by side move together whether or not one acts on the other. A SNP without a
        # position may be in cis to any gene of the target's chromosome.
        beside = np.inf if signal.kind == "unknown" else window
        answer.p_values[gene_distances(study, answer.genes, signal.j) <= beside] = 1
    is_direct = _credible([answer.direct_p_value for answer in answers], distant.chrom)
    is_mediated = _credible([answer.p_values.min(initial=1) for answer in answers], distant.chrom)
    verdicts = np.select([is_mediated, is_direct], ["mediated", "direct"], "unresolved")
    path = pd.Series(verdicts, distant.index, str).reindex(signals.index, fill_value="")
    m = np.full(len(signals), NO_GENE)
    m[path == "mediated"] = [*map(_mediator, compress(answers, is_mediated))]
    mediator = np.where(m == NO_GENE, "", study.genes.gene.to_numpy()[m])
    return pd.DataFrame({"path": path, "mediator": mediator, "m": m})


def edge_paths(snp_edges: pd.DataFrame, signals: pd.DataFrame) -> pd.DataFrame:
    """Likewise for the SNP edges. A distant one has the path of its `signal`, if it has one."""
    of_signal = signals.set_index("signal")[["path", "mediator", "m"]]
    has_path = snp_edges.kind != "cis"
    has_path &= snp_edges.signal.isin(of_signal.index[of_signal.path != ""])
    path = np.select([snp_edges.cancels, snp_edges.kind == "cis"], ["cancelling", ""], "unresolved")
    paths = pd.DataFrame({"path": path, "mediator": "", "m": NO_GENE}, snp_edges.index)
    inherited = of_signal.loc[snp_edges.signal[has_path]].set_axis(snp_edges.index[has_path])
    return pd.concat([paths[~has_path], inherited]).sort_index() if has_path.any() else paths


def _credible(p_values: list[float], chromosomes: pd.Series) -> Array:
    """Which are significant, and credible among their chromosome's, which often share a path."""
    values, q_values = np.array(p_values), np.ones(len(p_values))
    for rows in chromosomes.groupby(chromosomes).indices.values():
        q_values[rows] = benjamini_hochberg(values[rows], len(rows))
    return (values <= SIGNIFICANT) & (q_values <= CREDIBLE)


def _mediator(answer: Answer) -> int:
    """Of several, one in cis is named if there is one, since it is the first step."""
    passing = np.flatnonzero(answer.p_values <= SIGNIFICANT)
    if (in_cis := passing < answer.cis_count).any():
        passing = passing[in_cis]
    return int(answer.genes[passing[answer.statistics.closeness[passing].argmax()]])
