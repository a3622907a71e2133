"""A run's main findings in words, for the terminal and the report.

It reads only the summary, and imports no numerical package.
"""

from cggm._util.text import counted, printable
from cggm.summary import (
    FdrEstimate,
    GwasSummary,
    InteractionSummary,
    ReplicationSummary,
    SignalCounts,
    StatisticsSummary,
    Summary,
    TraitSummary,
)
from cggm.thresholds import CREDIBLE, MIN_TESTED_MODULE_GENES

_FEW_CREDIBLE_SHARE = 0.1  # of the network edges; below it, the modules get a remark
# What each quality-control flag checks for.
CHECKS = {
    "duplicate": "duplicates",
    "relative": "close relatives",
    "mixup": "mix-ups",
    "outlier": "outliers",
    "sex": "sex",
}
# The kinds of result that a second study tests.
RESULT_KINDS = {
    "cis_signals": "cis signals",
    "trans_signals": "trans signals",
    "unknown_signals": "signals without positions",
    "cis_edges": "cis edges",
    "trans_edges": "trans edges",
    "unknown_edges": "SNP edges without positions",
    "module_loci": "effects on modules",
    "network_edges": "network edges",
}
_SNP_EDGE_KINDS = "cis_edges", "trans_edges", "unknown_edges"


def headlines(summary: Summary) -> dict[str, str]:
    """One line of text for each main finding, keyed by its heading. What was found comes first."""
    found, statistics = summary.signals, summary.summary_statistics
    # The model has as many edges as were asked for, so their rate is news only if it was the aim.
    tells_rate = summary.snp_edges and summary.settings.penalty.uses_fdr
    return {
        **({"Cis genes": _cis_line(found)} if found.cis_tested else {}),
        "Signals": _signals_line(summary),
        "Distant effects": _distant_line(summary),
        **({"Modules": _modules_line(summary)} if summary.modules else {}),
        "Gene network": _network_line(summary),
        "SNP edges": _snp_edges_line(summary),
        **({"False SNP edges": fdr_line(summary.fdr)} if tells_rate else {}),
        **({"Caution": _caution_line(summary)} if summary.caveats else {}),
        **({"Gene to trait": _traits_line(summary.traits)} if summary.traits else {}),
        **({"Second study": _replication_line(summary.replication)} if summary.replication else {}),
        **({"GWAS": _gwas_line(summary.gwas)} if summary.gwas else {}),
        **_interaction_lines(summary.interactions),
        **({"Cis pairs": _pairs_line(statistics)} if statistics else {}),
        "Sample checks": _checks_line(summary),
        "Fit": "converged" if converged(summary) else "DID NOT CONVERGE",
    }


def choices(summary: Summary) -> list[str]:
    """A line for each setting that was left at `auto`: what it came to, and why."""
    return [f"{name}: {choice}" for name, choice in summary.chosen.items()]


def few_credible_edges_remark(summary: Summary) -> str | None:
    """Advice on how to read the modules if few network edges are credible, and otherwise None."""
    if summary.credible_network_edges >= _FEW_CREDIBLE_SHARE * summary.network_edges:
        return None
    return (
        f"Few single network edges can be proved with {summary.samples:,} samples. A module pools "
        f"many, and {summary.credible_modules:,} of the {summary.modules:,} are more than "
        f"noise would give: those with a q_value of {CREDIBLE} or less in tables/modules.tsv."
    )


def converged(summary: Summary) -> bool:
    """Whether the gene layer converged, and the trait layer too if there is one."""
    return summary.converged and (summary.traits is None or summary.traits.converged)


def percent(share: float) -> str:
    """A share as a percentage, with one decimal if it would round to less than 10%."""
    if share >= 0.095 or share == 0:
        return f"{share:.0%}"
    return f"{share:.1%}" if share >= 0.001 else "<0.1%"


def _target_note(summary: Summary, name: str, how: str = "") -> str:
    """The number of edges that the search aimed for, in brackets, or "" if it had no target."""
    return f" (target {summary.targets[name]:,}{how})" if name in summary.targets else ""


def _network_line(summary: Summary) -> str:
    by_bic = summary.settings.penalty.network.by == "bic"
    target = _target_note(summary, "network_edges", ", by BIC" if by_bic else "")
    edges = f"{summary.network_edges:,} edges{target}"
    labelled = summary.labelled_modules
    labels = "" if labelled is None else f", {labelled:,} labelled"
    credible = f"{summary.credible_network_edges:,} edges are credible"
    credible += f", {summary.paths.arrows:,} with an arrow" if summary.paths.arrows else ""
    return f"{edges} in {summary.modules:,} modules{labels}; {credible}"


def _snp_edges_line(summary: Summary) -> str:
    credible = summary.credible_snp_edges
    text = _snp_edge_counts(summary) + ("" if credible is None else f"; {credible:,} are credible")
    cancelling = summary.paths.cancelling_edges
    return text + (f"; {cancelling:,} only cancelling others" if cancelling else "")


def _snp_edge_counts(summary: Summary) -> str:
    total, cis, trans = summary.snp_edges, summary.cis_edges, summary.trans_edges
    target = _target_note(summary, "snp_edges")
    if summary.lambda_cis is not None:  # cis edges have a penalty, and a target, of their own
        cis_target = _target_note(summary, "cis_edges")
        others = "trans" if cis + trans == total else "others"
        return f"{total:,} edges: {cis:,} cis{cis_target}, {total - cis:,} {others}{target}"
    if total and not cis + trans:
        return f"{total:,} edges{target}, without positions to tell cis from trans"
    return f"{total:,} edges{target}: {cis:,} cis, {trans:,} trans"


def fdr_line(fdr: dict[str, FdrEstimate]) -> str:
    """The share of all the model's SNP edges that is false, with its intervals."""
    if not fdr:
        return "not estimated: confidence.permutations is 0"

    def with_interval(estimate: FdrEstimate) -> str:
        return f"{percent(estimate.rate)} ({' to '.join(map(percent, estimate.interval))})"

    kinds = [f"{kind} {with_interval(estimate)}" for kind, estimate in fdr.items() if kind != "all"]
    figures = "; ".join([f"about {with_interval(fdr['all'])}", *kinds])
    if not fdr["all"].reliable:
        return f"UNRELIABLE with these relatives or ancestry: {figures}"
    if not all(estimate.reliable for estimate in fdr.values()):
        return f"{figures}, which is UNRELIABLE with so short a cis_window"
    return figures


def _cis_line(found: SignalCounts) -> str:
    return (
        f"{found.cis_genes:,} of the {found.cis_tested:,} tested have a cis effect (q ≤ {CREDIBLE})"
    )


def _signals_line(summary: Summary) -> str:
    found = summary.signals
    text = f"{counted(found.signals, 'independent effect')} on {counted(found.genes, 'gene')}"
    if found.median_variants:
        text += f", each in a median of {counted(round(found.median_variants), 'variant')}"
    if found.few_samples:
        text += f"; {found.few_samples:,} of them resting on a few samples"
    return text


def _distant_line(summary: Summary) -> str:
    found = summary.signals
    text = f"{counted(found.distant, 'signal')} on {counted(found.distant_genes, 'gene')}"
    if found.unplaced:
        text += f" ({found.unplaced:,} without a position, and so perhaps cis)"
    if found.distant:
        text += f", {summary.paths.direct:,} direct and {summary.paths.mediated:,} mediated"
    return f"{text}; {counted(summary.credible_hotspots, 'credible hotspot')}"


def _caution_line(summary: Summary) -> str:
    causes = " and ".join(summary.caveats.values())
    verdict = "the rates above are UNRELIABLE: " if summary.snp_fdr_caveat else ""
    return f"{verdict}see the warning of {causes}"


def _modules_line(summary: Summary) -> str:
    text = f"{summary.credible_modules:,} of {summary.modules:,} are more than noise"
    found = summary.module_loci
    large = f"the {found.tested_modules:,} with {MIN_TESTED_MODULE_GENES}+ genes"
    if not found.loci:
        return f"{text}; no credible locus moves any of {large}"
    loci = "1 credible locus moves" if found.loci == 1 else f"{found.loci:,} credible loci move"
    return f"{text}; {loci} {found.modules:,} of {large}"


def _traits_line(traits: TraitSummary) -> str:
    text = f"{counted(traits.edges, 'edge')} for {counted(traits.traits, 'trait')}"
    if traits.edges:
        text += f", about {percent(traits.fdr.rate)} false or naming the wrong gene"
        text += f"; {traits.credible_edges:,} credible"
        text += "" if traits.fdr.reliable else " (UNRELIABLE with these relatives or ancestry)"
    if check := traits.check:
        figures = f"r = {check.correlation:.2f}, p = {check.p_value:.1g}"
        text += f"; checked in {check.individuals:,} others: {figures}"
        text += " (may be too hopeful)" if check.caveat else ""
    return text


def _replication_line(second: ReplicationSummary) -> str:
    # The SNP edges would count the signals' effects a second time.
    told = {kind: tally for kind, tally in second.credible.items() if kind not in _SNP_EDGE_KINDS}
    tallies = {RESULT_KINDS[kind]: tally for kind, tally in told.items() if tally.tested}
    shares = [f"{t.replicated:,} of {t.tested:,} {kind}" for kind, t in tallies.items()]
    parts = [
        f"{', '.join(shares)} replicate" if shares else "nothing credible could be tested",
        f"{sum(t.different or 0 for t in tallies.values()):,} differ on every scale",
        f"{second.preserved_modules:,} of {counted(second.modules, 'module')} preserved",
    ]
    if untested := sum(tally.untested for tally in told.values()):
        parts.append(f"{untested:,} untested")
    if second.shared_individuals:
        parts.append(f"no independent replication, as {second.shared_individuals:,} are in both")
    return "; ".join(parts)


def _gwas_line(studies: dict[str, GwasSummary]) -> str:
    def of_one(found: GwasSummary) -> str:
        if not found.hits:
            return "nothing colocalises" if found.tested else "nothing could be tested"
        counts = {
            "cis gene": found.cis_genes,
            "distant gene": found.distant_genes,
            "module": found.modules,
        }
        shared = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
        return f"{counted(found.hits, 'hit')} shared with {shared}"

    return "; ".join(f"{printable(name)}: {of_one(found)}" for name, found in studies.items())


def _interaction_lines(found: InteractionSummary | None) -> dict[str, str]:
    lines = {}
    if found and found.covariates:
        lines["Interactions"] = "; ".join(
            f"{counts.credible:,} of {counted(counts.tested, 'effect')} vary with {printable(name)}"
            for name, counts in found.covariates.items()
        )
    if found and (scan := found.conditions):
        lines["Two conditions"] = (
            f"a slope changes on {counted(scan.genes, 'gene')}; on {scan.new_genes:,}, it is no "
            "signal of the first"
        )
    return lines


def _pairs_line(statistics: StatisticsSummary) -> str:
    return f"{statistics.pairs:,} tests in summary_statistics/"


def _checks_line(summary: Summary) -> str:
    raised = [f"{count:,} {flag}" for flag, count in summary.flagged.items() if count]
    text = f"flags: {', '.join(raised)}" if raised else "no flags"
    skipped = ", ".join(CHECKS[flag] for flag in summary.unchecked)
    return text + (f"; could not check {skipped}" if skipped else "")
