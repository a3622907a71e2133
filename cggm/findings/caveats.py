"""Warnings that a stated rate may not hold, or that many edges are false.

A caveat has a few words that stand beside the figure, and a warning that says what to do.
"""

from typing import NamedTuple

import pandas as pd

from cggm.settings.fields import AUTO
from cggm.settings.for_jobs import SummarySettings
from cggm.study.prepared_study import Study
from cggm.study.qc.population_structure import relatives_warning
from cggm.summary import FdrEstimate
from cggm.tables.findings import Findings
from cggm.thresholds import CREDIBLE, DOUBTFUL
from cggm.tuning.permutation_count import permutation_count
from cggm.tuning.permutations import design_of

_MIN_LINKED_EDGES = 5
_ENOUGH_PERMUTATIONS = 20  # from here on, few hotspots change their verdict
_UNSETTLED_Q_VALUES = CREDIBLE / 4, CREDIBLE * 4  # other shuffles could tip such a hotspot


class Caveat(NamedTuple):
    mark: str
    warning: str


def find_caveats(study: Study, findings: Findings, settings: SummarySettings) -> dict[str, Caveat]:
    """The caveats that apply, keyed by their cause."""
    relatives = relatives_warning(study.info)
    caveats = {
        "structure": Caveat("relatives or ancestry", relatives) if relatives else None,
        "linkage": _short_window(study, findings.snp_edges, settings),
        "permutations": _few_permutations(study, findings.hotspots, settings),
        "hidden_factors": _hidden_factors(findings.network_test.iloc[0], study),
    }
    if relatives or caveats["linkage"]:  # more permutations would mend neither
        del caveats["permutations"]
    return {cause: caveat for cause, caveat in caveats.items() if caveat}


def _short_window(
    study: Study, snp_edges: pd.DataFrame, settings: SummarySettings
) -> Caveat | None:
    """A caveat if many credible trans edges are linked to their own genes."""
    reach = study.info.linkage.reach
    trans = snp_edges[(snp_edges.kind == "trans") & (snp_edges.q_value <= CREDIBLE)]
    linked = int((trans.distance <= reach).sum())
    if linked < max(_MIN_LINKED_EDGES, DOUBTFUL * len(trans)):
        return None
    return Caveat(
        "cis effects that pass for trans",
        f"The trans edges and hotspots are unreliable: {linked:,} of the {len(trans):,} credible "
        f"trans edges may be cis effects, since linkage reaches {reach:,} base pairs and "
        f"cis_window is {study.cis_window(settings.cis_window):,}. Set cis_window to auto.",
    )


def _few_permutations(
    study: Study, hotspots: pd.DataFrame, settings: SummarySettings
) -> Caveat | None:
    """A caveat if verdicts hang on the few permutations asked for, and more are cheap."""
    given = settings.permutations
    if given == AUTO or not 0 < given < _ENOUGH_PERMUTATIONS:
        return None
    in_doubt = int(hotspots.size_q_value.between(*_UNSETTLED_Q_VALUES).sum())
    automatic = permutation_count(AUTO, design_of(study.info, settings.penalty.uses_fdr))
    if in_doubt < 2 or automatic < _ENOUGH_PERMUTATIONS:
        return None
    return Caveat(
        "few shuffles",
        f"The verdicts on {in_doubt:,} hotspots could go either way with other shuffles, since "
        f"confidence.permutations is only {given}. Set it to auto.",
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
        f"adjust.expression_pcs to {study.info.settings.adjust.expression_pcs + factors}.",
    )


def high_fdr_warnings(
    fdr: dict[str, FdrEstimate], snp_edges: pd.DataFrame, settings: SummarySettings
) -> list[str]:
    """A warning that names the penalties to change, if too many SNP edges are false.

    A penalty that is set `by: fdr` gets none: the user chose that FDR, and the search says if it
    is missed.
    """
    penalty = settings.penalty
    high = [kind for kind, estimate in fdr.items() if estimate.rate > DOUBTFUL]
    # Edges of unknown kind have no FDR of their own, and fall under the rule for trans edges.
    at_fault = ["trans"] if high == ["all"] else [kind for kind in high if kind != "all"]
    to_change = set()
    for kind in at_fault:
        name, rule = ("cis", penalty.cis) if kind == "cis" and penalty.cis else ("snp", penalty.snp)
        if rule.by != "fdr":
            to_change.add(name)
    if not to_change:
        return []
    if penalty.cis is None and "cis" in fdr:
        to_change.add("cis")
    first, *others = sorted(to_change, reverse=True)
    remedy = f"penalty.{first} to {{by: fdr, value: {CREDIBLE}}}"
    remedy += "".join(f" and penalty.{other} likewise" for other in others)
    quoted = high[0]
    return [
        f"About {fdr[quoted].rate:.0%} of the {quoted.replace('all', 'SNP')} edges are false, "
        f"going by shuffled genotypes. Set {remedy}, or keep only the "
        f"{(snp_edges.q_value <= CREDIBLE).sum():,} SNP edges with a q_value of {CREDIBLE} or "
        "less, as credible.cx2 does."
    ]
