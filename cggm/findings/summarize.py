"""summary.json: what was found, and what is needed to find it again."""

import platform
from dataclasses import replace
from importlib import metadata

import pandas as pd

import cggm
from cggm.findings.frames import Findings
from cggm.findings.snp_edge_fdr import fdr_by_kind
from cggm.model import Model
from cggm.settings.definitions import Rule, Settings
from cggm.study.prepared import Study, StudyInfo
from cggm.study.qc.base import FLAGS
from cggm.study.qc.cis_signal import cis_signal_warnings
from cggm.study.relatedness import MOST_SAMPLES
from cggm.summary import FdrEstimate, Summary
from cggm.thresholds import CREDIBLE, DOUBTFUL
from cggm.tuning.record import SearchRecord

_PACKAGES = ("numpy", "scipy", "pandas", "numba", "pymetis", "networkx", "pandas-plink", "pgenlib")


def summarise(
    study: Study, model: Model, findings: Findings, search: SearchRecord, settings: Settings
) -> Summary:
    about, edges = study.info, findings.snp_edges
    rates = fdr_by_kind(edges, findings.null_edges, settings.confidence.permutations)
    caveat = relatives_caveat(about)
    rates = {kind: replace(found, reliable=not caveat) for kind, found in rates.items()}
    return Summary(
        samples=about.samples,
        snps=about.snps,
        genes=about.genes,
        covariates=about.covariates,
        lambda_network=model.lambda_network,
        lambda_snp=model.lambda_snp,
        lambda_cis=model.lambda_cis,
        network_edges=len(findings.network_edges),
        snp_edges=len(edges),
        cis_edges=int((edges.kind == "cis").sum()),
        trans_edges=int((edges.kind == "trans").sum()),
        snp_fdr=rates["all"].rate if rates else None,
        snp_fdr_caveat=caveat,
        fdr=rates,
        structure=about.structure,
        heritability=about.heritability,
        flagged=_flagged(findings.samples, about.unchecked),
        unchecked=about.unchecked,
        targets=search.targets,
        modules=int(findings.genes.module.max()),
        hotspots=len(findings.hotspots),
        objective=model.objective,
        converged=model.converged,
        warnings=([caveat] if caveat else [])
        + about.warnings
        + search.warnings
        + many_false(rates, edges, settings)
        + cis_signal_warnings(study, settings.cis_window),
        settings=settings,
        versions={"cggm": cggm.__version__, "python": platform.python_version()}
        | {name: _version(name) for name in _PACKAGES},
        inputs=about.inputs,
        credible_network_edges=int((findings.network_edges.q_value <= CREDIBLE).sum()),
        credible_snp_edges=int((edges.q_value <= CREDIBLE).sum()) if rates else None,
        credible_hotspots=int(findings.hotspots.credible.sum()) if rates else None,
        labelled_modules=int((findings.modules.label != "").sum()) if settings.gene_sets else None,
        network_inflation=float(findings.network_test.inflation.iloc[0]),
    )


def _flagged(samples: pd.DataFrame, unchecked: dict[str, str]) -> dict[str, int]:
    counts = {flag: int(samples["flags"].str.contains(flag).sum()) for flag in FLAGS}
    return {flag: count for flag, count in counts.items() if flag not in unchecked}


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def relatives_caveat(about: StudyInfo) -> str | None:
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


def many_false(rates: dict[str, FdrEstimate], edges: pd.DataFrame, settings: Settings) -> list[str]:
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
