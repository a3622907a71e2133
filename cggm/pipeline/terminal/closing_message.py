"""The message that ends a successful run: its headline figures, and where its results are."""

from cggm._util.records import as_plain
from cggm.export.headlines import choices, few_credible_edges_remark, headlines
from cggm.pipeline.plan import Plan
from cggm.summary import Summary


def closing_message(plan: Plan) -> tuple[str, list[str]]:
    """Return the message and the study's warnings, both empty without a summary for these settings.

    That happens when the run was asked for some target short of the results.
    """
    if not (path := plan.storage.fetch(plan.path("summary.json"))).is_file():
        return "", []
    summary = Summary.load(path)
    if as_plain(summary.settings) != as_plain(plan.settings.with_choices_of(summary.settings)):
        return "", []

    def out(name: str) -> str:
        return plan.storage.address(plan.path(name))

    def listed(heading: str, items: list[str]) -> list[str]:
        return [f"  {'' if k else heading:16}{item}" for k, item in enumerate(items)]

    lines = [
        f"cggm fitted {summary.genes:,} genes and {summary.snps:,} SNPs in "
        f"{summary.samples:,} samples"
        + (" of the simulated example study." if plan.is_example else "."),
        *(f"  {label:16}{text}" for label, text in headlines(summary).items()),
        *listed("Surest loci", summary.module_loci.surest if summary.module_loci else []),
        *listed("Chosen", choices(summary)),
        f"  {'Start here':16}{out('report.html')}",
        f"  {'Cytoscape':16}{out('overview.cx2')}, {out('credible.cx2')}; every edge: "
        f"{out('network.cx2')}, or {out('combined.graphml')}",
        f"  {'Tables, plots':16}{out('tables')}, {out('plots')}",
    ]
    if remark := few_credible_edges_remark(summary):
        lines.append(remark)
    return "\n".join(["", *lines]), summary.warnings
