"""What the terminal shows last."""

from pathlib import Path

from cggm.export.headlines import headlines
from cggm.files import read_json
from cggm.pipeline.plan import Plan

ERROR_PREFIX = "ERROR: "


def closing_message(plan: Plan) -> str:
    """Empty if the run was asked for something short of the results."""
    if not Path(plan.out("summary.json")).is_file():
        return ""
    summary = read_json(plan.out("summary.json"))
    if summary["settings"] != plan.settings:
        return ""

    lines = [
        f"cggm fitted {summary['genes']:,} genes and {summary['snps']:,} SNPs in "
        f"{summary['samples']:,} samples"
        + (" of the simulated example study." if plan.is_example else "."),
        *(f"  {label:16}{text}" for label, text in headlines(summary).items()),
        f"  {'Start here':16}{plan.out('report.html')}",
        f"  {'Cytoscape':16}{plan.out('network.cx2')}, or {plan.out('combined.graphml')}",
        f"  {'Tables, plots':16}{plan.out('tables')}, {plan.out('plots')}",
    ]
    return "\n".join(["", *lines, *(f"WARNING: {warning}" for warning in summary["warnings"]), ""])


def failure_message(plan: Plan, since: float) -> str:
    """The errors that jobs logged in this run, which Snakemake's own report would bury."""
    logs = [
        path for path in Path(plan.out("logs")).glob("*.log") if path.stat().st_mtime >= since - 1
    ]
    errors = [
        path.read_text("utf-8", "replace").partition(ERROR_PREFIX)[2] for path in sorted(logs)
    ]
    return "".join(f"\n{ERROR_PREFIX}{error}" for error in dict.fromkeys(errors) if error)
