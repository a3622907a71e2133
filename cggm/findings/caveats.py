"""Warnings that a stated rate may not hold.

A caveat has a few words that stand beside the figure, and a warning that says what to do.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm.settings.for_jobs import SummarySettings
from cggm.stats.p_values import explained_p_values
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import project_out, residual_dof
from cggm.study.prepared_study import Study
from cggm.study.qc.population_structure import relatives_warning
from cggm.tables.findings import Findings
from cggm.thresholds import CREDIBLE, DOUBTFUL, SIGNIFICANT

_MIN_DOUBTED = 5  # fewer doubtful findings than this get no caveat


class Caveat(NamedTuple):
    mark: str
    warning: str


def find_caveats(study: Study, findings: Findings, settings: SummarySettings) -> dict[str, Caveat]:
    """The caveats that apply, keyed by their cause."""
    relatives = relatives_warning(study.info)
    caveats = {
        "structure": Caveat("relatives or ancestry", relatives) if relatives else None,
        "linkage": _short_window(study, findings.snp_edges, settings),
        "components": _genetic_components(study, findings.signals),
        "hidden_factors": _hidden_factors(findings.network_test.iloc[0], study),
    }
    return {cause: caveat for cause, caveat in caveats.items() if caveat}


def _short_window(
    study: Study, snp_edges: pd.DataFrame, settings: SummarySettings
) -> Caveat | None:
    """A caveat if many credible trans edges are linked to their own genes."""
    reach = study.info.linkage.reach
    trans = snp_edges[(snp_edges.kind == "trans") & (snp_edges.q_value <= CREDIBLE)]
    linked = int((trans.distance <= reach).sum())
    if linked < max(_MIN_DOUBTED, DOUBTFUL * len(trans)):
        return None
    return Caveat(
        "cis effects that pass for trans",
        f"The trans edges and hotspots are unreliable: {linked:,} of the {len(trans):,} credible "
        f"trans edges may be cis effects, since linkage reaches {reach:,} base pairs and "
        f"cis_window is {study.cis_window(settings.cis_window):,}. Set cis_window to auto.",
    )


def _genetic_components(study: Study, signals: pd.DataFrame) -> Caveat | None:
    """A caveat if many distant signals lie at SNPs that the components of expression follow.

    Regressing such a component out passes the SNP's effect to every gene that loads on it.
    """
    count = study.info.settings.adjust.expression_pcs
    leads, repeats = np.unique(signals.i[signals.kind != "cis"], return_counts=True)
    if not count or not len(leads):
        return None
    basis = study.array("basis")
    first = len(basis) - study.info.ancestry_components - count
    earlier, components = basis[:first], basis[first : first + count]
    snps = to_unit_length(project_out(study.store.unit_vectors(leads), earlier))
    explained = ((snps @ components.T) ** 2).sum(1)
    p_values = explained_p_values(explained, count, residual_dof(earlier))
    followed = int(repeats[p_values <= SIGNIFICANT / len(leads)].sum())
    if followed < max(_MIN_DOUBTED, DOUBTFUL * repeats.sum()):
        return None
    return Caveat(
        "components of expression that hold genetic effects",
        f"The distant signals, hotspots and module loci are unreliable: {followed:,} of the "
        f"{repeats.sum():,} distant signals lie at SNPs that the components of expression follow. "
        "Take them from a run with adjust.expression_pcs at 0, and keep this one for its network.",
    )


def _hidden_factors(test: pd.Series, study: Study) -> Caveat | None:
    """A caveat if a few strong factors are behind most credible network edges."""
    if not (factors := int(test.factors)):
        return None
    noun = "one strong factor" if factors == 1 else f"{factors} strong factors"
    return Caveat(
        "hidden factors",
        f"About {test.share_by_factors:.0%} of the credible network edges rest on {noun} in the "
        "expression, such as cell types or batches. Unless those are what you study, set "
        f"adjust.expression_pcs to {study.info.settings.adjust.expression_pcs + factors}, for the "
        "network's sake. The signals need no such setting.",
    )
