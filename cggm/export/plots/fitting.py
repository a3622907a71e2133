"""Plots of how the model was reached."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cggm.export.plots.style import BLUE, GREEN, GREY, ORANGE, legend_below, plain_log_ticks
from cggm.findings.frames import Findings
from cggm.summary import Summary


def gene_variance(figure: Figure, findings: Findings, summary: Summary) -> None:
    axes, rules = figure.subplots(), summary.settings.filter
    every, kept = findings.variances.variance, findings.genes.variance
    cut, name = rules.min_variance, "min_variance"
    if rules.top_genes and (every >= cut).sum() > rules.top_genes:
        cut, name = kept.min(), "top_genes"
    low = max(every[every > 0].min(), kept.min() / 1e4)
    bins = np.geomspace(low / 1.2, every.max() * 1.2, 60).tolist()
    axes.hist(
        every.clip(lower=low), bins, color="#CCCCCC", label=f"dropped ({len(every) - len(kept):,})"
    )
    axes.hist(kept, bins, color=BLUE, label=f"fitted ({len(kept):,})")
    if cut > 0:
        axes.axvline(cut, color=ORANGE, linestyle="--", label=f"cut-off {cut:.3g} ({name})")
    axes.set(xscale="log", xlabel="Variance of expression", ylabel="Genes", title="Gene variances")
    plain_log_ticks(axes.xaxis)
    legend_below(figure)


def search(figure: Figure, findings: Findings, summary: Summary) -> None:
    trials = findings.search
    names = {"network": "Network edges", "snp": "SNP edges", "cis": "Cis edges"}
    kinds = [kind for kind in names if f"lambda_{kind}" in trials]
    for axes, kind in zip(figure.subplots(1, len(kinds)), kinds, strict=True):
        penalty, edges = trials[f"lambda_{kind}"], trials[f"{kind}_edges"]
        axes.plot(
            penalty, edges, "o-", color=BLUE, markersize=4, linewidth=0.8, label="fits, in order"
        )
        axes.plot(
            penalty.iloc[0], edges.iloc[0], "s", color=BLUE, markerfacecolor="white", label="first"
        )
        axes.plot(
            penalty.iloc[-1], edges.iloc[-1], "*", color=ORANGE, markersize=14, label="chosen"
        )
        target = summary.targets.get(f"{kind}_edges")
        if target is not None and target <= 100 * (edges.max() + 1):
            axes.axhline(target, color=GREY, linestyle="--", label="target")
        title = "Other SNP edges" if kind == "snp" and "cis" in kinds else names[kind]
        axes.set(xlabel=f"Penalty, lambda_{kind}", ylabel="Edges", title=title)
        axes.set_ylim(0, max(axes.get_ylim()[1] * 1.05, 1))
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.ticklabel_format(useOffset=False)
    legend_below(figure)


def convergence(figure: Figure, findings: Findings, summary: Summary) -> None:
    history, solver = findings.history, summary.settings.solver
    steps = np.arange(1, len(history) + 1)
    panels = (
        ("criterion", solver.tol, BLUE, "Subgradient / parameters (l1 norms)"),
        (
            "violation",
            solver.max_violation,
            GREEN,
            "Largest subgradient / its penalty",
        ),
    )
    for axes, (column, limit, colour, title) in zip(figure.subplots(1, 2), panels, strict=True):
        starts = steps[1:][history.iteration[1:] == 1]
        for start in starts:
            axes.axvline(
                start - 0.5,
                color="#DDDDDD",
                linewidth=0.8,
                label="next fit" if start == starts[0] else None,
            )
        measured = history[column] > 0  # dual ascent leaves it at 0 in a rough fit
        axes.plot(steps[measured], history[column][measured], ".-", color=colour)
        if limit:
            axes.axhline(limit, color=ORANGE, linestyle="--", label="where it may stop")
        axes.set(yscale="log", xlabel="Iteration", title=title)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        plain_log_ticks(axes.yaxis)
    legend_below(figure)
    figure.suptitle("Converged" if summary.converged else "Did not converge", fontweight="bold")
