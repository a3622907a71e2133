"""What the terminal shows last."""

from pathlib import Path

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

    def edges(name: str) -> str:
        target = summary["targets"].get(name)
        return f"{summary[name]:,} edges" + ("" if target is None else f" (target {target:,})")

    snps = edges("snp_edges")
    if summary["cis_edges"] + summary["trans_edges"]:
        snps += f": {summary['cis_edges']:,} cis, {summary['trans_edges']:,} trans"
    lines = [
        f"cggm fitted {summary['genes']:,} genes and {summary['snps']:,} SNPs in "
        f"{summary['samples']:,} samples"
        + (" of the simulated example study." if plan.is_example else "."),
        f"  Gene network   {edges('network_edges')} in {summary['modules']:,} modules",
        f"  SNP to gene    {snps}",
        f"  Fit            {'converged' if summary['converged'] else 'DID NOT CONVERGE'}",
        f"  Cytoscape      {plan.out('combined.graphml')}",
        f"  Tables, plots  {plan.out('tables')}, {plan.out('plots')}",
    ]
    return "\n".join(["", *lines, *(f"WARNING: {warning}" for warning in summary["warnings"]), ""])


def failure_message(plan: Plan, since: float) -> str:
    """The errors that jobs logged in this run, which Snakemake's own report would bury."""
    logs = [
        path for path in Path(plan.out("logs")).glob("*.log") if path.stat().st_mtime >= since - 1
    ]
    lines = [
        line for path in sorted(logs) for line in path.read_text("utf-8", "replace").splitlines()
    ]
    return "".join(f"\n{line}\n" for line in dict.fromkeys(lines) if line.startswith(ERROR_PREFIX))
