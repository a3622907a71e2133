"""Writing report.html, a single file that works offline.

lookup.py    the data that the page embeds for its scripts
traits.py    the traits' part of the page, and of those data
report.html  the Jinja template; it includes the other pages here, one for each section
diagram.js   draws nodes and edges as SVG
report.js    shows a gene or a SNP in the look-up
traits.js    shows a trait, and the paths to it
search.js    the search box, and the links into the look-up
"""

import base64
import json
from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import pyarrow as pa

from cggm import thresholds
from cggm._util.files import write_text
from cggm._util.records import as_plain
from cggm._util.text import printable
from cggm.export.captions import CAPTIONS
from cggm.export.headlines import (
    CHECKS,
    choices,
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
from cggm.thresholds import DOUBTFUL, SIGNIFICANT
from cggm.traits.frames import TraitFindings

_MAX_ROWS = 15  # in the tables of modules and of rejected hotspots
_MAX_TARGETS, _MAX_MEDIATORS = 4, 3  # that are named for each hotspot
_SCRIPTS = "diagram.js", "report.js", "traits.js", "search.js"  # each uses those before it


def write_report(
    findings: Findings,
    traits: TraitFindings | None,
    dropped: Iterable[pa.RecordBatch],
    summary: Summary,
    folder: Path,
) -> None:
    """Write report.html in the folder. It embeds the plots, which must be in `plots/` already."""

    def plot(name: str) -> dict[str, str]:
        image = (folder / "plots" / f"{name}.png").read_bytes()
        return CAPTIONS[name]._asdict() | {"image": base64.b64encode(image).decode()}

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
        summary=summary,
        headlines=headlines(summary),
        choices=choices(summary),
        worrying=_worrying_headlines(summary),
        few_credible_edges_remark=few_credible_edges_remark(summary),
        thresholds=thresholds,
        engines=set(findings.history.get("engine", ())),
        symbols=dict(zip(findings.genes.gene, findings.genes.symbol, strict=True)),
        dropped=count_reasons(dropped),
        plots={name: plot(name) for name in CAPTIONS},  # each is removed once it is shown
        checks=CHECKS,
        flagged=_flagged_samples(findings.samples),
        modules=_module_rows(findings),
        traits=describe_traits(findings, traits) if traits else None,
        **_hotspot_section(findings),
        settings_json=json.dumps(as_plain(summary.settings), indent=2, ensure_ascii=False),
        data=lookup_data(findings, traits),
        style=_asset("report.css"),
        script="".join(map(_asset, _SCRIPTS)),
    )
    write_text(folder / "report.html", page)


def _asset(name: str) -> str:
    """The text of a template, script or style sheet in this package."""
    return resources.files(__name__).joinpath(name).read_text("utf-8")


def _worrying_headlines(summary: Summary) -> list[str]:
    """The headings of the headlines that the page marks as a problem."""
    marks = {
        "Fit": not converged(summary),
        "Gene to trait": summary.traits
        and (summary.traits.fdr.rate > DOUBTFUL or not summary.traits.fdr.reliable),
        "False SNP edges": (summary.snp_fdr or 0) > DOUBTFUL
        or not all(estimate.reliable for estimate in summary.fdr.values()),
        "Credible": summary.caveats,
        "Sample checks": any(summary.flagged.get(flag) for flag in ("mixup", "outlier", "sex")),
    }
    return [label for label, marked in marks.items() if marked]


def _hotspot_section(findings: Findings) -> dict[str, Any]:
    """The variables of hotspots.html: the hotspots, their first targets and their mediators."""
    ranked = largest_first(findings.hotspots)
    targets = findings.targets.assign(gene=findings.genes.gene.to_numpy()[findings.targets.j])
    mediators = findings.mediators[findings.mediators.p_value <= SIGNIFICANT]

    def first_genes(table: pd.DataFrame, count: int) -> dict[int, list[str]]:
        return {k: list(genes.unique()[:count]) for k, genes in table.groupby("hotspot").gene}

    located = ranked.dropna(subset="interval_start").itertuples()
    return {
        "intervals": {row.hotspot: (row.interval_start, row.interval_end) for row in located},
        "accepted": list(ranked[not_rejected(ranked)].itertuples()),
        "rejected": list(ranked[~not_rejected(ranked)].head(_MAX_ROWS).itertuples()),
        "targets": first_genes(targets, _MAX_TARGETS),
        "candidates": first_genes(mediators, _MAX_MEDIATORS),
    }


def _module_rows(findings: Findings) -> list[dict[str, Any]]:
    """The rows of the module table: those with a label first, and otherwise largest first."""
    best_sets = findings.enrichment.query("group == 'module'").drop_duplicates("number")
    best = {row.number: row for row in best_sets.itertuples()}
    hubs = findings.genes[findings.genes.hub].sort_values("degree", ascending=False, kind="stable")
    shown = findings.modules.sort_values("label", key=lambda label: label == "", kind="stable")
    return [
        {
            "number": module.module,
            "genes": module.genes,
            "best": module.label and best[module.module],
            "hubs": list(hubs.gene[hubs.module == module.module]),
            "driver": module.driver,
            "driver_genes": module.driver_genes,
        }
        for module in shown.head(_MAX_ROWS).itertuples()
    ]


def _flagged_samples(samples: pd.DataFrame) -> dict[str, list[str]]:
    """For each flag, the names of its samples, each with the sample that it matches, if any."""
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
