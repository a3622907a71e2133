"""Plots of the evidence: the edges' q-values and stability, and the largest hotspots."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from cggm._util.text import shorten
from cggm.export.plots.style import (
    BLUE,
    GREEN,
    GREY,
    KIND_COLOURS,
    legend_below,
    show_message,
)
from cggm.findings.loci.hotspots import largest_first
from cggm.summary import Summary
from cggm.tables.findings import Findings
from cggm.thresholds import CREDIBLE

_MAX_HOTSPOTS = 12


def confidence(figure: Figure, findings: Findings, summary: Summary) -> None:
    """Plot how many edges each q-value cut-off keeps and, with subsamples, each stability."""
    subsamples = summary.settings.confidence.subsamples
    snp_axes, network_axes, *stability_axes = figure.subplots(1, 3 if subsamples else 2)
    snp_edges, network = findings.snp_edges, findings.network_edges
    snp_axes.set_title("SNP edges")
    if snp_edges.q_value.isna().all():
        show_message(
            snp_axes, "There are none." if snp_edges.empty else "No permutations were run."
        )
    else:
        by_kind = snp_edges.groupby("kind")
        curves = {kind: (group.q_value, KIND_COLOURS[kind]) for kind, group in by_kind}
        _q_value_curves(snp_axes, curves)
    network_axes.set_title("Network edges")
    if network.empty:
        show_message(network_axes, "There are none.")
    else:
        _q_value_curves(network_axes, {"network": (network.q_value, GREEN)})
    for axes in stability_axes:
        shares = np.arange(1, subsamples + 1) / subsamples
        for table, colour, label in ((network, GREEN, None), (snp_edges, "black", "all SNP edges")):
            if len(table):
                kept = [(table.stability >= share - 1e-9).mean() for share in shares]
                axes.plot(np.r_[0, shares], [1, *kept], ".-", color=colour, label=label)
        axes.set(title="Stability", xlabel="Least accepted", ylabel="Edges kept", ylim=(0, 1.03))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend_below(figure, 3)


def _q_value_curves(axes: Axes, curves: dict[str, tuple[pd.Series, str]]) -> None:
    """Draw cumulative counts of q-values. `curves` maps a label to its q-values and colour."""
    for name, (q_values, colour) in curves.items():
        cutoffs = np.r_[0, np.sort(q_values), 1]
        counts = np.r_[0 : len(q_values) + 1, len(q_values)]
        axes.step(cutoffs, counts, where="post", color=colour, label=f"{name} ({len(q_values):,})")
    # The edges at 1 would squeeze all the others into a corner.
    x_limit = min(0.5, max(0.15, 1.3 * max(q_values.max() for q_values, _ in curves.values())))
    most_kept = max((q_values <= x_limit).sum() for q_values, _ in curves.values())
    axes.axvline(CREDIBLE, color=GREY, linestyle=":", label="credible up to here")
    axes.set(xlabel="Largest q-value accepted", ylabel="Edges kept")
    axes.set(xlim=(0, x_limit), ylim=(0, 1.05 * max(most_kept, 1)))
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))


def hotspots(figure: Figure, findings: Findings, summary: Summary) -> None:
    """Plot the largest hotspots' numbers of targets as bars, with the rejected ones last."""
    axes, ranked = figure.subplots(), largest_first(findings.hotspots)
    figure.suptitle("The largest hotspots", fontsize=11)
    if not ranked.signal_genes.any():
        return show_message(axes, "No hotspot was found.")
    top = pd.concat([ranked[ranked.credible], ranked[~ranked.credible]]).head(_MAX_HOTSPOTS)
    row, accepted = np.arange(len(top)), top.credible.to_numpy()
    bars = (accepted, BLUE, "credible"), (~accepted, "#C4C4C4", "not credible")
    for chosen, colour, label in bars:
        if chosen.any():
            axes.barh(row[chosen], top.signal_genes[chosen], color=colour, label=label)
    axes.plot(top.trans_genes, row, "k|", markersize=9, label="genes with an edge, credible or not")
    names = [_hotspot_name(hotspot) for hotspot in top.itertuples()]
    axes.set_yticks(row, names, fontsize=9)
    axes.set(xlabel="Distant genes with a signal", ylim=(max(len(top), 5) - 0.4, -0.6))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    labels = axes.secondary_yaxis("right")
    labels.set_ticks(row, [shorten(label, 34) for label in top.label], fontsize=9)
    labels.tick_params(length=0)
    labels.spines["right"].set_visible(False)
    legend_below(figure, 3)


def _hotspot_name(hotspot: Any) -> str:
    """The lead SNP, with its chromosome if it has a position."""
    name, chrom = shorten(hotspot.lead_snp, 24), shorten(hotspot.chrom.removeprefix("chr"), 8)
    return f"{name} (chr {chrom})" if hotspot.start > 0 else name
