"""summary.json: what was found, and what is needed to find it again."""

import platform
from importlib import metadata

import cggm
from cggm.findings import confidence
from cggm.findings.collect import Findings
from cggm.model import Model
from cggm.settings.declared import Settings
from cggm.study.prepared import Study
from cggm.summary import Estimate, Summary
from cggm.tuning.account import Account
from cggm.tuning.rates import DOUBTFUL

_PACKAGES = ("numpy", "scipy", "pandas", "numba", "pymetis", "networkx", "pandas-plink", "pgenlib")


def summarise(
    study: Study, model: Model, findings: Findings, search: Account, settings: Settings
) -> Summary:
    about, edges = study.about, findings.snp_edges
    rates = confidence.rates(edges, findings.null_edges, settings.confidence.permutations)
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
        fdr=rates,
        targets=search.targets,
        modules=int(findings.genes.module.max()),
        hotspots=len(findings.hotspots),
        objective=model.objective,
        converged=model.converged,
        warnings=about.warnings + search.warnings + _doubts(rates, findings, settings),
        settings=settings,
        versions={"cggm": cggm.__version__, "python": platform.python_version()}
        | {name: _version(name) for name in _PACKAGES},
        inputs=about.inputs,
    )


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _doubts(rates: dict[str, Estimate], findings: Findings, settings: Settings) -> list[str]:
    high = [kind for kind, found in rates.items() if found.rate > DOUBTFUL]
    if not high:
        return []
    which = "SNP" if high[0] == "all" else high[0]
    remedy = f"penalty.{'cis' if which == 'cis' else 'snp'} to {{by: fdr, value: 0.1}}"
    if which != "cis" and "cis" in rates and settings.penalty.cis is None:
        remedy += " and penalty.cis likewise"
    sound = int((findings.snp_edges.q_value <= 0.1).sum())
    return [
        f"About {rates[high[0]].rate:.0%} of the {which} edges are false, going by shuffled "
        f"genotypes. Set {remedy}, or keep only the {sound:,} SNP edges with a q_value of 0.1 "
        "or less."
    ]
