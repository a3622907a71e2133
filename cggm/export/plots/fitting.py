"""Diagnostic plots of the fit: the variance filter, the penalty search and convergence."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cggm.export.plots.style import BLUE, GREEN, GREY, ORANGE, legend_below, plain_log_ticks
from cggm.summary import Summary
from cggm.tables.findings import Findings


def gene_variance(figure: Figure, findings: Findings, summary: Summary) -> None:
    """Plot a histogram of the genes' variances, with the cut-off that dropped some."""
    axes, filters = figure.subplots(), summary.settings.filter
    variances, kept = findings.variances.variance, findings.genes.variance
    cutoff, setting = filters.min_variance, "min_variance"
    if filters.top_genes and (variances >= cutoff).sum() > filters.top_genes:
        cutoff, setting = kept.min(), "top_genes"
    low = max(variances[variances > 0].min(), kept.min() / 1e4)
    bins = np.geomspace(low / 1.2, variances.max() * 1.2, 60).tolist()
    axes.hist(
        variances.clip(lower=low),
        bins,
        color="#CCCCCC",
        label=f"dropped ({len(variances) - len(kept):,})",
    )
    axes.hist(kept, bins, color=BLUE, label=f"fitted ({len(kept):,})")
    if cutoff > 0:
        axes.axvline(
            cutoff, color=ORANGE, linestyle="--", label=f"cut-off {cutoff:.3g} ({setting})"
        )
    axes.set(xscale="log", xlabel="Variance of expression", ylabel="Genes", title="Gene variances")
    plain_log_ticks(axes.xaxis)
    legend_below(figure)


def search(figure: Figure, findings: Findings, summary: Summary) -> None:
    """Plot the number of edges against the penalty for every fit, in a panel for each penalty."""
    trials = findings.search
    names = {"network": "Network edges", "snp": "SNP edges", "cis": "Cis edges"}
    kinds = [kind for kind in names if f"lambda_{kind}" in trials]
    panels = figure.subplots(1, len(kinds) + ("bic" in trials))
    if "bic" in trials:
        _draw_bic(panels[0], trials, summary.genes)
        figure.set_figwidth(3.3 * len(panels))
    for axes, kind in zip(panels[-len(kinds) :], kinds, strict=True):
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
        # A target far out of reach would flatten the curve.
        if target is not None and target <= 100 * (edges.max() + 1):
            axes.axhline(target, color=GREY, linestyle="--", label="target")
        title = "Other SNP edges" if kind == "snp" and "cis" in kinds else names[kind]
        axes.set(xlabel=f"Penalty, lambda_{kind}", ylabel="Edges", title=title)
        axes.set_ylim(0, max(axes.get_ylim()[1] * 1.05, 1))
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.ticklabel_format(useOffset=False)
    legend_below(figure)


def _draw_bic(axes: Axes, trials: pd.DataFrame, genes: int) -> None:
    path = trials.dropna(subset="bic").sort_values("network_edges")
    size, excess = path.network_edges / genes, (path.bic - path.bic.min()) / genes
    axes.plot(size, excess, "o-", color=GREEN, markersize=4, linewidth=0.8)
    axes.plot(size[excess.idxmin()], 0, "*", color=ORANGE, markersize=14)
    axes.set(xlabel="Network edges per gene", ylabel="BIC above its least, per gene", title="BIC")
    axes.xaxis.set_major_locator(MaxNLocator(4))


def convergence(figure: Figure, findings: Findings, summary: Summary) -> None:
    """Plot the solver's two stopping criteria at each iteration, against their tolerances."""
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
        fit_starts = steps[1:][history.iteration[1:] == 1]
        for start in fit_starts:
            axes.axvline(
                start - 0.5,
                color="#DDDDDD",
                linewidth=0.8,
                label="next fit" if start == fit_starts[0] else None,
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
