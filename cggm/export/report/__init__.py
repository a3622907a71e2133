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

from cggm.export.captions import CAPTIONS
from cggm.export.headlines import CHECKS, headlines, percent
from cggm.export.text import printable
from cggm.files import write_text
from cggm.findings.collect import Findings
from cggm.records import as_plain
from cggm.study.dropped import count_reasons
from cggm.summary import Summary
from cggm.tuning.rates import DOUBTFUL

_ROWS = 15
_INDIRECT = 50_000  # the largest are embedded; the table has the rest


def write_report(
    findings: Findings, dropped: Iterable[pa.RecordBatch], summary: Summary, folder: Path
) -> None:
    def asset(name: str) -> str:
        return resources.files(__name__).joinpath(name).read_text("utf-8")

    def plot(name: str) -> tuple[str, str, str]:
        image = (folder / "plots" / f"{name}.png").read_bytes()
        return *CAPTIONS[name], base64.b64encode(image).decode()

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"count": "{:,}".format, "percent": percent, "printable": printable}
    genes = findings.genes
    labels = dict(zip(genes.gene, genes.symbol.where(genes.symbol != "", genes.gene), strict=True))
    modules = [
        {
            "number": module.module,
            "genes": module.genes,
            "hubs": [(gene, labels.get(gene, gene)) for gene in module.hubs.split(";") if gene],
            "loci": [
                pair
                for pair in zip(module.loci.split(";"), module.loci_genes.split(";"), strict=False)
                if pair[0]
            ],
        }
        for module in findings.modules.head(_ROWS).itertuples()
    ]
    page = environment.from_string(asset("report.html")).render(
        s=summary,
        headlines=headlines(summary),
        doubtful=DOUBTFUL,
        sound=int((findings.snp_edges.q_value <= 0.1).sum()),
        dropped=count_reasons(dropped),
        plots=[plot(name) for name in CAPTIONS if not name.startswith("sample_")],
        sample_plots=[plot(name) for name in CAPTIONS if name.startswith("sample_")],
        checks=CHECKS,
        flagged=_flagged(findings.samples),
        hotspots=list(findings.hotspots.head(_ROWS).itertuples()),
        modules=modules,
        settings=json.dumps(as_plain(summary.settings), indent=2, ensure_ascii=False),
        # With no "<" left, nothing in the data can close its script element.
        data=json.dumps(_lookup(findings), separators=(",", ":"), allow_nan=False).replace(
            "<", "\\u003c"
        ),
        style=asset("report.css"),
        script=asset("report.js"),
    )
    write_text(folder / "report.html", page)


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


def _lookup(findings: Findings) -> dict[str, dict[str, list[Any]]]:
    """Columns of what the look-up shows. Edges refer to genes and SNPs by row."""
    row = pd.Series(range(len(findings.snps)), findings.snps.i)
    indirect = findings.total_effects[findings.total_effects.direct == 0]
    indirect = indirect.loc[indirect.total.abs().nlargest(_INDIRECT).index]
    tables = {
        "genes": (findings.genes, "gene symbol chrom start end module"),
        "snps": (
            findings.snps,
            "snp chrom position effect_allele other_allele frequency hotspot proxies",
        ),
        "pairs": (findings.network_edges, "a b partial_correlation stability"),
        "links": (
            findings.snp_edges.assign(i=findings.snp_edges.i.map(row)),
            "i j effect total kind q_value stability",
        ),
        "indirect": (indirect.assign(i=indirect.i.map(row)), "i j total"),
    }
    return {
        name: {c: _plain(table[c]) for c in columns.split()}
        for name, (table, columns) in tables.items()
    }


def _plain(column: pd.Series) -> list[Any]:
    values = column.astype(object).where(column.notna(), None).tolist()
    return [
        float(f"{v:.3g}") if isinstance(v, float) else printable(v) if isinstance(v, str) else v
        for v in values
    ]
