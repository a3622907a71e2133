"""Building summary.json: a run's counts, warnings and provenance."""

import platform
from dataclasses import replace
from importlib import metadata

import pandas as pd

import cggm
from cggm.findings.frames import Findings
from cggm.findings.snp_edge_fdr import fdr_by_kind
from cggm.model import Model
from cggm.settings.definitions import Settings
from cggm.study.prepared_study import Study
from cggm.study.qc.base import FLAGS
from cggm.study.qc.cis_signal import cis_signal_warnings
from cggm.study.qc.population_structure import relatives_warning
from cggm.summary import FdrEstimate, Summary
from cggm.thresholds import CREDIBLE, DOUBTFUL
from cggm.tuning.record import SearchRecord

_PACKAGES = ("numpy", "scipy", "pandas", "numba", "pymetis", "networkx", "pandas-plink", "pgenlib")


def summarize(
    study: Study, model: Model, findings: Findings, search: SearchRecord, settings: Settings
) -> Summary:
    """The summary of the gene layer. The trait layer's job adds `traits` to it later."""
    info, snp_edges = study.info, findings.snp_edges
    fdr = fdr_by_kind(snp_edges, findings.null_edges, settings.confidence.permutations)
    caveat = relatives_warning(info)
    fdr = {kind: replace(estimate, reliable=not caveat) for kind, estimate in fdr.items()}
    warnings = [
        *([caveat] if caveat else []),
        *info.warnings,
        *search.warnings,
        *_high_fdr_warnings(fdr, snp_edges, settings),
        *cis_signal_warnings(study, settings.cis_window),
    ]
    versions = {"cggm": cggm.__version__, "python": platform.python_version()}
    versions |= {name: _version(name) for name in _PACKAGES}
    return Summary(
        samples=info.samples,
        snps=info.snps,
        genes=info.genes,
        covariates=info.covariates,
        lambda_network=model.lambda_network,
        lambda_snp=model.lambda_snp,
        lambda_cis=model.lambda_cis,
        network_edges=len(findings.network_edges),
        snp_edges=len(snp_edges),
        cis_edges=int((snp_edges.kind == "cis").sum()),
        trans_edges=int((snp_edges.kind == "trans").sum()),
        snp_fdr=fdr["all"].rate if fdr else None,
        snp_fdr_caveat=caveat,
        fdr=fdr,
        structure=info.structure,
        heritability=info.heritability,
        flagged=_count_flags(findings.samples, info.unchecked),
        unchecked=info.unchecked,
        targets=search.targets,
        modules=int(findings.genes.module.max()),
        hotspots=len(findings.hotspots),
        objective=model.objective,
        converged=model.converged,
        warnings=warnings,
        settings=settings,
        versions=versions,
        inputs=info.inputs,
        credible_network_edges=int((findings.network_edges.q_value <= CREDIBLE).sum()),
        credible_snp_edges=int((snp_edges.q_value <= CREDIBLE).sum()) if fdr else None,
        credible_hotspots=int(findings.hotspots.credible.sum()) if fdr else None,
        labelled_modules=int((findings.modules.label != "").sum()) if settings.gene_sets else None,
        network_inflation=float(findings.network_test.inflation.iloc[0]),
    )


def _count_flags(samples: pd.DataFrame, unchecked: dict[str, str]) -> dict[str, int]:
    """The number of samples with each quality-control flag that could be checked."""
    counts = {flag: int(samples["flags"].str.contains(flag).sum()) for flag in FLAGS}
    return {flag: count for flag, count in counts.items() if flag not in unchecked}


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _high_fdr_warnings(
    fdr: dict[str, FdrEstimate], snp_edges: pd.DataFrame, settings: Settings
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
