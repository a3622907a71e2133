"""The path of each distant signal and SNP edge: direct, mediated, cancelling or unresolved."""

import numpy as np
import pandas as pd

from cggm.findings.paths.mediation import Answer, MediationTest
from cggm.study.prepared_study import Study
from cggm.thresholds import SIGNIFICANT

NO_GENE = -1


def signal_paths(study: Study, test: MediationTest, signals: pd.DataFrame) -> pd.DataFrame:
    """Each signal's `path`, its `mediator` and that gene's index `m`. A cis signal has none."""
    distant = signals[signals.kind != "cis"]
    answers = test.answers(test.questions(distant.i.to_numpy(), distant.j.to_numpy()))
    paths = pd.DataFrame(map(_path, answers), distant.index, ["path", "m"])
    paths = paths.reindex(signals.index)
    m = paths.m.astype(float).fillna(NO_GENE).to_numpy(int)
    mediator = np.where(m == NO_GENE, "", study.genes.gene.to_numpy()[m])
    return pd.DataFrame({"path": paths.path.fillna("").astype(str), "mediator": mediator, "m": m})


def edge_paths(snp_edges: pd.DataFrame, signals: pd.DataFrame) -> pd.DataFrame:
    """Likewise for the SNP edges. A distant one has the path of its `signal`, unless it cancels."""
    of_signal = signals.set_index("signal")[["path", "mediator", "m"]]
    has_path = (snp_edges.kind != "cis") & ~snp_edges.cancels
    has_path &= snp_edges.signal.isin(of_signal.index[of_signal.path != ""])
    path = np.select([snp_edges.cancels, snp_edges.kind == "cis"], ["cancelling", ""], "unresolved")
    paths = pd.DataFrame({"path": path, "mediator": "", "m": NO_GENE}, snp_edges.index)
    inherited = of_signal.loc[snp_edges.signal[has_path]].set_axis(snp_edges.index[has_path])
    return pd.concat([paths[~has_path], inherited]).sort_index() if has_path.any() else paths


def _path(answer: Answer) -> tuple[str, int]:
    """Of several mediators, one in cis is named if there is one, since it is the first step."""
    passing = np.flatnonzero(answer.p_values <= SIGNIFICANT)
    if not len(passing):
        return "direct" if answer.direct_p_value <= SIGNIFICANT else "unresolved", NO_GENE
    if (in_cis := passing < answer.cis_count).any():
        passing = passing[in_cis]
    return "mediated", int(answer.genes[passing[answer.statistics.closeness[passing].argmax()]])
