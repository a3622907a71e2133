"""A run's main findings in words, from its summary. Needs only the standard library."""

from cggm.summary import FdrEstimate, Summary, TraitSummary
from cggm.thresholds import CREDIBLE

_FEW = 0.1  # of the network's edges
CHECKS = {
    "duplicate": "duplicates",
    "relative": "close relatives",
    "mixup": "mix-ups",
    "outlier": "outliers",
    "sex": "sex",
}


def headlines(summary: Summary) -> dict[str, str]:
    targets = summary.targets

    def aimed(text: str, name: str) -> str:
        return f"{text} (target {targets[name]:,})" if name in targets else text

    total, cis, trans = summary.snp_edges, summary.cis_edges, summary.trans_edges
    if summary.lambda_cis is None:
        snps = aimed(f"{total:,} edges", "snp_edges") + (
            f": {cis:,} cis, {trans:,} trans"
            if cis + trans or not total
            else ", without positions to tell cis from trans"
        )
    else:
        others = "trans" if cis + trans == total else "others"
        parts = aimed(f"{cis:,} cis", "cis_edges"), aimed(f"{total - cis:,} {others}", "snp_edges")
        snps = f"{total:,} edges: {', '.join(parts)}"
    network = aimed(f"{summary.network_edges:,} edges", "network_edges")
    labelled = (
        "" if summary.labelled_modules is None else f", {summary.labelled_modules:,} labelled"
    )
    return {
        "Gene network": f"{network} in {summary.modules:,} modules{labelled}",
        "SNP to gene": snps,
        "False SNP edges": _false_edges(summary.fdr) if total else "none to judge",
        "Credible": _credible(summary),
        **(_traits(summary.traits) if summary.traits else {}),
        "Sample checks": _checks(summary),
        "Fit": "converged" if converged(summary) else "DID NOT CONVERGE",
    }


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _credible(summary: Summary) -> str:
    counts = {
        "network edge": summary.credible_network_edges,
        "SNP edge": summary.credible_snp_edges,
        "hotspot": summary.credible_hotspots,
    }
    parts = [counted(number, noun) for noun, number in counts.items() if number is not None]
    return f"{', '.join(parts)} (q ≤ {CREDIBLE})"


def converged(summary: Summary) -> bool:
    return summary.converged and (summary.traits is None or summary.traits.converged)


def _traits(found: TraitSummary) -> dict[str, str]:
    text = f"{counted(found.edges, 'edge')} for {counted(found.traits, 'trait')}"
    if found.edges:
        text += f", about {percent(found.fdr.rate)} false"
        text += "" if found.fdr.reliable else " (UNRELIABLE with these relatives)"
    if check := found.check:
        figures = f"r = {check.correlation:.2f}, p = {check.p_value:.1g}"
        text += f"; checked in {check.individuals:,} others: {figures}"
        text += " (may be too hopeful)" if check.caveat else ""
    return {"Gene to trait": text}


def few_credible_edges_remark(summary: Summary) -> str | None:
    """What it means for the modules if few network edges pass."""
    if summary.credible_network_edges >= _FEW * summary.network_edges:
        return None
    return (
        f"Few single network edges can be proved with {summary.samples:,} samples. That does not "
        "make the modules false: each pools many edges. Nor does it make them true, since noise "
        "falls into modules too. "
        + (
            "Believe those with a label or a credible hotspot."
            if summary.settings.gene_sets
            else "Set gene_sets to see which of them share a function."
        )
    )


def _checks(summary: Summary) -> str:
    raised = [f"{count:,} {flag}" for flag, count in summary.flagged.items() if count]
    text = f"flags: {', '.join(raised)}" if raised else "no flags"
    skipped = ", ".join(CHECKS[flag] for flag in summary.unchecked)
    return text + (f"; could not check {skipped}" if skipped else "")


def percent(share: float) -> str:
    if share >= 0.095 or share == 0:
        return f"{share:.0%}"
    return f"{share:.1%}" if share >= 0.001 else "<0.1%"


def _false_edges(rates: dict[str, FdrEstimate]) -> str:
    if not rates:
        return "not estimated: confidence.permutations is 0"

    def one(found: FdrEstimate) -> str:
        return f"{percent(found.rate)} ({' to '.join(map(percent, found.interval))})"

    kinds = [f"{kind} {one(found)}" for kind, found in rates.items() if kind != "all"]
    figures = "; ".join([f"about {one(rates['all'])}", *kinds])
    if rates["all"].reliable:
        return figures
    return f"UNRELIABLE with these relatives, without adjust.relatedness: {figures}"
