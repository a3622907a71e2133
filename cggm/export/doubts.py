"""Warnings about what a finished run found. None advises what is already set."""

import pandas as pd

from cggm.settings.declared import Settings
from cggm.settings.sections import Rule
from cggm.study.kinship import MOST_SAMPLES
from cggm.study.prepared import About
from cggm.summary import CREDIBLE, Estimate
from cggm.tuning.rates import DOUBTFUL


def relatives_caveat(about: About) -> str | None:
    if not (about.structure and about.structure.found) or about.settings.adjust.relatedness:
        return None
    remedy = "Set adjust.relatedness to true."
    if about.samples > MOST_SAMPLES:
        remedy = (
            f"adjust.relatedness suits at most {MOST_SAMPLES:,} samples, so keep one of each "
            "family, and add ancestry to the covariates."
        )
    return (
        "The false-discovery rates and q-values are unreliable, and many more SNP edges may be "
        "false: the samples have relatives or structure that the covariates leave (kinship "
        f"correlates at {about.structure.correlation:.2f} between halves of the genome). {remedy}"
    )


def many_false(rates: dict[str, Estimate], edges: pd.DataFrame, settings: Settings) -> list[str]:
    """Under a rule by fdr, the user has chosen the rate, and the search says if it is missed."""
    penalty = settings.penalty
    rules = {"trans": penalty.snp, "cis": penalty.cis or penalty.snp}
    high = [kind for kind, found in rates.items() if found.rate > DOUBTFUL]
    # Edges of unknown kind have no rate of their own, and fall under the rule for trans edges.
    blamed = [kind for kind in high if kind != "all"] or ["trans"] * len(high)
    loose = {_setting(kind, penalty.cis) for kind in blamed if rules[kind].by != "fdr"}
    if not loose:
        return []
    if penalty.cis is None and "cis" in rates:
        loose.add("cis")
    first, *others = sorted(loose, reverse=True)
    remedy = f"penalty.{first} to {{by: fdr, value: 0.1}}"
    remedy += "".join(f" and penalty.{other} likewise" for other in others)
    return [
        f"About {rates[high[0]].rate:.0%} of the {high[0].replace('all', 'SNP')} edges are false, "
        f"going by shuffled genotypes. Set {remedy}, or keep only the "
        f"{(edges.q_value <= CREDIBLE).sum():,} SNP edges with a q_value of 0.1 or less, as "
        "credible.cx2 does."
    ]


def _setting(kind: str, cis_rule: Rule | None) -> str:
    return "cis" if kind == "cis" and cis_rule else "snp"
