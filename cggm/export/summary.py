"""summary.json: what was found, and what is needed to find it again."""

import platform
from importlib import metadata
from typing import Any

import cggm
from cggm.findings.collect import Findings
from cggm.model import Model
from cggm.study.prepared import Study

_PACKAGES = ("numpy", "scipy", "pandas", "numba", "pymetis", "networkx", "pandas-plink")


def summarise(
    study: Study, model: Model, findings: Findings, search: dict[str, Any], settings: dict[str, Any]
) -> dict[str, Any]:
    kinds = findings.snp_edges.kind
    return {
        **{name: study.about[name] for name in ("samples", "snps", "genes", "covariates")},
        "lambda_network": model.lambda_network,
        "lambda_snp": model.lambda_snp,
        "network_edges": len(findings.network_edges),
        "snp_edges": len(findings.snp_edges),
        "cis_edges": int((kinds == "cis").sum()),
        "trans_edges": int((kinds == "trans").sum()),
        "targets": search["targets"],
        "modules": int(findings.genes.module.max()),
        "objective": model.objective,
        "converged": model.converged,
        "warnings": study.about["warnings"] + search["warnings"],
        "settings": settings,
        "versions": {
            "cggm": cggm.__version__,
            "python": platform.python_version(),
            **{name: metadata.version(name) for name in _PACKAGES},
        },
        "inputs": study.about["inputs"],
    }
