"""report.html: one file, which works offline."""

import base64
import json
from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import pyarrow as pa

from cggm._util.files import write_text
from cggm._util.records import as_plain
from cggm._util.text import printable
from cggm.export.captions import CAPTIONS
from cggm.export.headlines import (
    CHECKS,
    converged,
    counted,
    few_credible_edges_remark,
    headlines,
    percent,
)
from cggm.export.report.lookup import lookup_data
from cggm.export.report.traits import describe_traits
from cggm.findings.frames import Findings
from cggm.findings.loci.hotspots import largest_first, not_rejected
from cggm.study.dropped import count_reasons
from cggm.summary import Summary
from cggm.thresholds import CREDIBLE, DOUBTFUL, SIGNIFICANT
from cggm.traits.frames import TraitFindings

_ROWS, _TARGETS, _CANDIDATES = 15, 4, 3


def write_report(
    findings: Findings,
    traits: TraitFindings | None,
    dropped: Iterable[pa.RecordBatch],
    summary: Summary,
    folder: Path,
) -> None:
    def plot(name: str) -> tuple[str, str, str]:
        image = (folder / "plots" / f"{name}.png").read_bytes()
        return *CAPTIONS[name], base64.b64encode(image).decode()

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {
        "count": "{:,}".format,
        "counted": counted,
        "percent": percent,
        "printable": printable,
    }
    page = environment.get_template("report.html").render(
        s=summary,
        headlines=headlines(summary),
        worrying=_worrying(summary),
        few_credible_edges_remark=few_credible_edges_remark(summary),
        credible=CREDIBLE,
        labels=dict(zip(findings.genes.gene, findings.genes.symbol, strict=True)),
        dropped=count_reasons(dropped),
        plots={name: plot(name) for name in CAPTIONS},  # each is removed once it is shown
        checks=CHECKS,
        flagged=_flagged(findings.samples),
        modules=_modules(findings),
        traits=describe_traits(traits) if traits else None,
        **_hotspots(findings),
        settings=json.dumps(as_plain(summary.settings), indent=2, ensure_ascii=False),
        data=lookup_data(findings, traits),
        style=_asset("report.css"),
        script="".join(map(_asset, ("diagram.js", "report.js", "traits.js", "search.js"))),
    )
    write_text(folder / "report.html", page)


def _asset(name: str) -> str:
    return resources.files(__name__).joinpath(name).read_text("utf-8")


def _worrying(summary: Summary) -> list[str]:
    """The headlines to mark."""
    marks = {
        "Fit": not converged(summary),
        "Gene to trait": summary.traits
        and (summary.traits.fdr.rate > DOUBTFUL or not summary.traits.fdr.reliable),
        "False SNP edges": (summary.snp_fdr or 0) > DOUBTFUL or summary.snp_fdr_caveat,
        "Credible": summary.snp_fdr_caveat,
        "Sample checks": any(summary.flagged.get(flag) for flag in ("mixup", "outlier", "sex")),
    }
    return [label for label, marked in marks.items() if marked]


def _hotspots(findings: Findings) -> dict[str, Any]:
    found = largest_first(findings.hotspots)
    targets = findings.targets.assign(gene=findings.genes.gene.to_numpy()[findings.targets.j])
    mediators = findings.mediators[findings.mediators.p_value <= SIGNIFICANT]

    def first(table: pd.DataFrame, count: int) -> dict[int, list[str]]:
        return {k: list(genes.unique()[:count]) for k, genes in table.groupby("hotspot").gene}

    return {
        "standing": list(found[not_rejected(found)].itertuples()),
        "doubted": list(found[~not_rejected(found)].head(_ROWS).itertuples()),
        "targets": first(targets, _TARGETS),
        "candidates": first(mediators, _CANDIDATES),
    }


def _modules(findings: Findings) -> list[dict[str, Any]]:
    """The largest, with those that have a label first."""
    found = findings.enrichment.query("group == 'module'").drop_duplicates("number")
    best = {row.number: row for row in found.itertuples()}
    hubs = findings.genes[findings.genes.hub].sort_values("degree", ascending=False, kind="stable")
    shown = findings.modules.sort_values("label", key=lambda label: label == "", kind="stable")
    return [
        {
            "number": module.module,
            "genes": module.genes,
            "best": module.label and best[module.module],
            "hubs": list(hubs.gene[hubs.module == module.module]),
            "driver": module.driver and (module.driver, module.driver_genes),
        }
        for module in shown.head(_ROWS).itertuples()
    ]


def _flagged(samples: pd.DataFrame) -> dict[str, list[str]]:
    """The samples with each flag, in words."""
    partners = {
        "duplicate": " (as " + samples.closest.astype(str) + ")",
        "relative": " (of " + samples.closest.astype(str) + ")",
        "mixup": " (fits " + samples.best_match.astype(str) + ")",
    }
    return {
        flag: list(
            (samples["sample"] + partners.get(flag, ""))[samples["flags"].str.contains(flag)]
        )
        for flag in CHECKS
    }
