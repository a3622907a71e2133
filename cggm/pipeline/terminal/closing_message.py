"""The message that ends a successful run: its headline figures, and where its results are."""

from pathlib import Path

from cggm._util.records import as_plain
from cggm.export.headlines import choices, few_credible_edges_remark, headlines
from cggm.pipeline.plan import Plan
from cggm.summary import Summary


def closing_message(plan: Plan) -> str:
    """Return the message, or "" if there is no summary for the present settings.

    That happens when the run was asked for some target short of the results.
    """
    if not Path(plan.out("summary.json")).is_file():
        return ""
    summary = Summary.load(plan.out("summary.json"))
    if as_plain(summary.settings) != as_plain(plan.settings.with_choices_of(summary.settings)):
        return ""

    lines = [
        f"cggm fitted {summary.genes:,} genes and {summary.snps:,} SNPs in "
        f"{summary.samples:,} samples"
        + (" of the simulated example study." if plan.is_example else "."),
        *(f"  {label:16}{text}" for label, text in headlines(summary).items()),
        *(f"  {'' if k else 'Chosen':16}{choice}" for k, choice in enumerate(choices(summary))),
        f"  {'Start here':16}{plan.out('report.html')}",
        f"  {'Cytoscape':16}{plan.out('credible.cx2')}; every edge: {plan.out('network.cx2')}, "
        f"or {plan.out('combined.graphml')}",
        f"  {'Tables, plots':16}{plan.out('tables')}, {plan.out('plots')}",
    ]
    if remark := few_credible_edges_remark(summary):
        lines.append(remark)
    return "\n".join(["", *lines, *(f"WARNING: {warning}" for warning in summary.warnings)])
