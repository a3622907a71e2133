"""Plots of the gene network."""

import matplotlib as mpl
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from cggm.export.plots.style import BLUE, nothing, plain_log_ticks
from cggm.export.text import printable
from cggm.findings.collect import Findings
from cggm.summary import Summary

_LABELLED = 20  # modules


def degree(figure: Figure, findings: Findings, summary: Summary) -> None:
    axes, degrees = figure.subplots(), findings.genes.degree
    counts = degrees[degrees > 0].value_counts().sort_index()
    axes.set_title(
        f"Degree distribution ({(degrees == 0).sum():,} of {len(degrees):,} genes have no edge)"
    )
    if counts.empty:
        return nothing(axes, "The network has no edges.")
    axes.plot(counts.index, counts, "o", color=BLUE, markersize=4)
    axes.set(xscale="log", yscale="log", xlabel="Neighbours in the network", ylabel="Genes")
    axes.set(xlim=(0.8, counts.index.max() * 1.5 + 1), ylim=(0.8, counts.max() * 1.5 + 1))
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)


def modules(figure: Figure, findings: Findings, summary: Summary) -> None:
    axes, edges = figure.subplots(), findings.network_edges
    genes = findings.genes[findings.genes.module > 0]
    axes.set_title(f"{len(genes):,} connected genes in {summary.modules:,} modules")
    if edges.empty:
        return nothing(axes, "The network has no edges.")
    xy = findings.genes[["x", "y"]].to_numpy()
    width, height = np.ptp(genes[["x", "y"]].to_numpy(), axis=0) + 6
    figure.set_size_inches(9, np.clip(9 * height / width + 0.4, 3, 10))
    spacing = 72 * min(8.6 / width, 9.4 / height)  # in points, between neighbouring nodes

    shown = edges.head(20_000)  # the strongest; more would only darken the picture
    lines = np.stack([xy[shown.a], xy[shown.b]], axis=1)
    alpha = float(np.clip(12 / np.sqrt(len(shown)), 0.06, 0.5))
    axes.add_collection(
        LineCollection(
            list(lines), colors="#555555", linewidths=0.4, alpha=alpha, rasterized=True, zorder=1
        )
    )
    palette = np.delete(mpl.colormaps["tab20"](np.r_[0:20:2, 1:20:2]), [7, 17], axis=0)
    size = (min(spacing, 22) * (0.45 + 0.5 * np.sqrt(genes.degree / genes.degree.max()))) ** 2
    axes.scatter(
        genes.x,
        genes.y,
        size,
        palette[(genes.module - 1) % len(palette)],
        linewidths=0,
        rasterized=len(genes) > 2000,
    )
    for number, members in genes[genes.module <= _LABELLED].groupby("module"):
        if (np.ptp(members.x.to_numpy()) + 2) * spacing > 30:
            hub = members.iloc[members.degree.argmax()]
            name = f"{number}: {printable(hub.symbol or hub.gene)[:18]}"
            if hub.module_loci and np.ptp(members.x.to_numpy()) * spacing > 55:
                name += f"\n← {printable(hub.module_loci.split(';')[0])[:18]}"
            box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
            axes.text(
                members.x.mean(),
                members.y.max() + 0.6,
                name,
                ha="center",
                va="bottom",
                fontsize=8,
                bbox=box,
            )
    axes.set_aspect("equal")
    axes.set(
        xlim=(genes.x.min() - 2, genes.x.max() + 2),
        ylim=(genes.y.min() - 2, genes.y.max() + 2 + 22 / spacing),
    )
    axes.set_axis_off()
