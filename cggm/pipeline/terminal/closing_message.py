"""The message that ends a successful run: its headline figures, and where its results are."""

import cggm
from cggm._util.records import as_plain, from_plain
from cggm.export.headlines import choices, few_credible_edges_remark, headlines
from cggm.pipeline.plan import Plan
from cggm.pipeline.result_folder import REPORT
from cggm.summary import UNFINISHED, Summary, with_decisions

_LABEL_WIDTH = 16


def closing_message(plan: Plan) -> tuple[str, list[str]]:
    """Return the message and the study's warnings, both empty without a summary for these settings.

    That happens when the run was asked for some target short of the summary.
    """
    found = plan.folder.summary()
    ran_with = found.get("settings")
    if not found or found["versions"]["cggm"] != cggm.__version__:
        return "", []
    if with_decisions(as_plain(plan.settings), ran_with) != ran_with:
        return "", []
    summary = from_plain(Summary, found)
    rows = {label: [text] for label, text in headlines(summary).items()}
    rows |= {"Module loci": summary.module_loci.surest, "Chosen": choices(summary)}
    rows |= _places(plan)
    lines = [
        f"cggm fitted {summary.genes:,} genes and {summary.snps:,} SNPs in "
        f"{summary.samples:,} samples"
        + (" of the simulated example study." if plan.is_example else "."),
        *(
            f"  {'' if k else label:{_LABEL_WIDTH}}{text}"
            for label, texts in rows.items()
            for k, text in enumerate(texts)
        ),
    ]
    if remark := few_credible_edges_remark(summary):
        lines.append(remark)
    return "\n".join(["", *lines]), summary.warnings


def _places(plan: Plan) -> dict[str, list[str]]:
    """Where to look, among the files that exist: the run may have been asked for only some."""
    has, out = plan.folder.has, plan.folder.address
    places = {}
    if has(REPORT):
        places["Start here"] = [out(REPORT)]
    if has("overview.cx2"):
        places["Cytoscape"] = [f"{out('overview.cx2')}; then {out('loci')} and {out('modules')}"]
    if has("plots/overview.png"):
        places["Tables, plots"] = [f"{out('tables')}, {out('plots')}"]
    else:
        places["Tables"] = [out("tables")]
    if has(UNFINISHED):
        places["Not finished"] = ["For the report and the rest, run again without naming a target."]
    return places
