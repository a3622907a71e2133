"""Writing report.html, a single file that works offline.

lookup.py       the data that the page embeds for its scripts
opening.py      the tiles, the choice of the main finding, and the surest genes
regions.py      the data of each gene's regional plot, and of its expression by genotype
loci.py         the cards of the loci, and the rows of the modules
replication.py  the second study's part of the page
gwas.py         the GWAS's part of the page
traits.py       the traits' part of the page, and of those data
report.html     the Jinja template; it includes the other pages here, one for each section
diagram.js      draws nodes and edges as SVG
signals.js      lists the signals of a gene or a SNP
report.js       shows a gene or a SNP in the look-up
regions.js      draws a gene's two figures
traits.js       shows a trait, and the paths to it
gwas.js         draws the chain from each hit of a GWAS
search.js       the search box, and the links into the look-up
"""

import base64
import json
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from cggm import thresholds
from cggm._util.files import write_text
from cggm._util.frames import lists_hold
from cggm._util.records import as_plain
from cggm._util.text import counted, place_name, printable
from cggm.export.captions import captions_of_run
from cggm.export.cytoscape.numbered_files import LOCUS_CX2
from cggm.export.headlines import (
    CHECKS,
    RESULT_KINDS,
    choices,
    converged,
    fdr_line,
    few_credible_edges_remark,
    headlines,
    percent,
)
from cggm.export.layers import Layers, with_verdicts
from cggm.export.loci import gather_loci
from cggm.export.report.gwas import describe_gwas
from cggm.export.report.loci import loci_section, module_rows
from cggm.export.report.lookup import lookup_data
from cggm.export.report.opening import genes_section, has_worrying_flags, leads_with_loci, tiles
from cggm.export.report.regions import region_tables
from cggm.export.report.replication import describe_replication
from cggm.export.report.traits import describe_traits
from cggm.study.dropped import count_reasons
from cggm.study.qc.mixups import partners
from cggm.summary import Summary
from cggm.tables.interactions import InteractionFindings
from cggm.thresholds import DOUBTFUL

_MAX_INTERACTIONS = 10  # for each covariate
_SCRIPTS = (
    "diagram.js",
    "signals.js",
    "report.js",
    "regions.js",
    "traits.js",
    "gwas.js",
    "search.js",
)


def write_report(
    layers: Layers,
    summary: Summary,
    folder: Path,
    threads: int = 1,
) -> None:
    """Write report.html in the folder. It embeds the plots, which must be in `plots/` already."""
    study, findings, traits, second, gwas, interactions = layers
    captions = captions_of_run(traits is not None, second is not None)
    regions = region_tables(layers, summary, folder, threads)

    def plot(name: str) -> dict[str, str]:
        image = (folder / "plots" / f"{name}.png").read_bytes()
        return captions[name]._asdict() | {"image": base64.b64encode(image).decode()}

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
        "place": place_name,
        "printable": printable,
    }
    page = environment.get_template("report.html").render(
        summary=summary,
        tiles=tiles(summary, findings.samples),
        converged=converged(summary),
        leads_with_loci=leads_with_loci(summary),
        **genes_section(layers),
        headlines=headlines(summary),
        fdr_line=fdr_line(summary.fdr),
        choices=choices(summary),
        worrying=_worrying_headlines(summary),
        few_credible_edges_remark=few_credible_edges_remark(summary),
        thresholds=thresholds,
        engines=set(findings.history.get("engine", ())),
        symbols=dict(zip(findings.genes.gene, findings.genes.symbol, strict=True)),
        dropped=count_reasons(study.dropped_batches()),
        plots={name: plot(name) for name in captions},  # each is removed once it is shown
        checks=CHECKS,
        result_kinds=RESULT_KINDS,
        flagged=_flagged_samples(findings.samples),
        modules=module_rows(findings),
        locus_path=LOCUS_CX2,
        locus_of_hit=gather_loci(layers).of_hit if gwas else {},
        traits=describe_traits(traits) if traits else None,
        second=describe_replication(findings, second) if second else None,
        gwas=describe_gwas(study, findings, gwas) if gwas else None,
        interactions=_surest_interactions(interactions) if interactions else None,
        **loci_section(findings),
        settings_json=json.dumps(as_plain(summary.settings), indent=2, ensure_ascii=False),
        data=lookup_data(with_verdicts(findings, second), traits, regions),
        style=_asset("report.css"),
        script="".join(map(_asset, _SCRIPTS)),
    )
    write_text(folder / "report.html", page)


def _surest_interactions(found: InteractionFindings) -> dict[str, list[Any]]:
    credible = found.interactions[found.interactions.q_value <= thresholds.CREDIBLE]
    return {
        name: list(rows.head(_MAX_INTERACTIONS).itertuples())
        for name, rows in credible.groupby("covariate")
    }


def _asset(name: str) -> str:
    """The text of a template, script or style sheet in this package."""
    return resources.files(__name__).joinpath(name).read_text("utf-8")


def _worrying_headlines(summary: Summary) -> list[str]:
    """The headings of the headlines that the page marks as a problem."""
    marks = {
        "Fit": not converged(summary),
        "Gene to trait": summary.traits
        and (summary.traits.fdr.rate > DOUBTFUL or not summary.traits.fdr.reliable),
        "Caution": True,
        "Sample checks": has_worrying_flags(summary),
    }
    return [label for label, marked in marks.items() if marked]


def _flagged_samples(samples: pd.DataFrame) -> dict[str, list[str]]:
    """For each flag, the names of its samples, each with the sample that it matches, if any."""
    is_mixed_up_too = samples.best_match.isin(
        samples["sample"][lists_hold(samples["flags"], "mixup")]
    )
    fitted = partners(samples.best_match.astype(str), samples.best_other_score, is_mixed_up_too)
    matches = {
        "duplicate": " (as " + samples.closest.astype(str) + ")",
        "relative": " (of " + samples.closest.astype(str) + ")",
        "mixup": " (fits " + pd.Series(fitted, samples.index) + ")",
    }
    return {
        flag: list((samples["sample"] + matches.get(flag, ""))[lists_hold(samples["flags"], flag)])
        for flag in CHECKS
    }
