"""summary.json: what was found, and what is needed to find it again."""

import platform
from dataclasses import replace
from importlib import metadata

import pandas as pd

import cggm
from cggm.export.doubts import many_false, relatives_caveat
from cggm.findings import confidence
from cggm.findings.alignment import misalignment
from cggm.findings.frames import Findings
from cggm.model import Model
from cggm.settings.declared import Settings
from cggm.study.checks.verdict import FLAGS
from cggm.study.prepared import Study
from cggm.summary import CREDIBLE, Summary
from cggm.tuning.account import Account

_PACKAGES = ("numpy", "scipy", "pandas", "numba", "pymetis", "networkx", "pandas-plink", "pgenlib")


def summarise(
    study: Study, model: Model, findings: Findings, search: Account, settings: Settings
) -> Summary:
    about, edges = study.about, findings.snp_edges
    rates = confidence.rates(edges, findings.null_edges, settings.confidence.permutations)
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
        + misalignment(study, settings.cis_window),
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
