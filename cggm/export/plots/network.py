"""Plots of the gene network."""

import matplotlib as mpl
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from cggm._util.text import shorten
from cggm.export.captions import MAX_DRAWN_EDGES
from cggm.export.plots.style import BLUE, legend_below, plain_log_ticks, show_message
from cggm.summary import Summary
from cggm.tables.findings import Findings

_MAX_LEGEND_MODULES = 18  # as many as there are colours
_LAYOUT_MARGIN = 3  # in the layout's own units
_POINTS_PER_INCH = 72
_MAX_VECTOR_POINTS = 2000  # more are rasterized, to keep the PDF small


def degree(figure: Figure, findings: Findings, summary: Summary) -> None:
    """Plot the degree distribution, on log scales."""
    axes, degrees = figure.subplots(), findings.genes.degree
    counts = degrees[degrees > 0].value_counts().sort_index()
    axes.set_title(
        f"Degree distribution ({(degrees == 0).sum():,} of {len(degrees):,} genes have no edge)"
    )
    if counts.empty:
        return show_message(axes, "The network has no edges.")
    axes.plot(counts.index, counts, "o", color=BLUE, markersize=4)
    axes.set(xscale="log", yscale="log", xlabel="Neighbours in the network", ylabel="Genes")
    axes.set(xlim=(0.8, counts.index.max() * 1.5 + 1), ylim=(0.8, counts.max() * 1.5 + 1))
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)


def modules(figure: Figure, findings: Findings, summary: Summary) -> None:
    """Draw the connected genes in the colours of their modules, with a key to the largest."""
    axes, edges = figure.subplots(), findings.network_edges
    genes = findings.genes[findings.genes.module > 0]
    axes.set_title(f"{len(genes):,} connected genes in {summary.modules:,} modules")
    if edges.empty:
        return show_message(axes, "The network has no edges.")
    xy = findings.genes[["x", "y"]].to_numpy()
    width, height = np.ptp(genes[["x", "y"]].to_numpy(), axis=0) + 2 * _LAYOUT_MARGIN
    figure.set_size_inches(
        9, np.clip(9 * height / width, 2, 8) + 0.6 + 0.1 * min(summary.modules, _MAX_LEGEND_MODULES)
    )
    # In points, between neighbouring nodes.
    spacing = _POINTS_PER_INCH * min(8.6 / width, 8 / height)

    shown = edges.head(MAX_DRAWN_EDGES)  # the strongest
    lines = np.stack([xy[shown.a], xy[shown.b]], axis=1)
    alpha = float(np.clip(12 / np.sqrt(len(shown)), 0.06, 0.5))
    axes.add_collection(
        LineCollection(
            list(lines), colors="#555555", linewidths=0.4, alpha=alpha, rasterized=True, zorder=1
        )
    )
    # The dark colours of tab20 and then the light ones, without its two greys.
    palette = np.delete(mpl.colormaps["tab20"](np.r_[0:20:2, 1:20:2]), [7, 17], axis=0)
    size = (min(spacing, 22) * (0.45 + 0.5 * np.sqrt(genes.degree / genes.degree.max()))) ** 2
    axes.scatter(
        genes.x,
        genes.y,
        size,
        palette[(genes.module - 1) % len(palette)],
        linewidths=0,
        rasterized=len(genes) > _MAX_VECTOR_POINTS,
    )
    drivers = findings.modules.set_index("module").driver
    for number, members in genes[genes.module <= _MAX_LEGEND_MODULES].groupby("module"):
        hub = members.iloc[members.degree.argmax()]
        name = shorten(hub.module_label, 38) or f"hub {shorten(hub.symbol or hub.gene, 20)}"
        locus = f"  ← {shorten(drivers[number], 18)}" if drivers[number] else ""
        axes.scatter([], [], 50, palette[[number - 1]], label=f"{number}: {name}{locus}")
    axes.set_aspect("equal")
    axes.set(
        xlim=(genes.x.min() - _LAYOUT_MARGIN, genes.x.max() + _LAYOUT_MARGIN),
        ylim=(genes.y.min() - _LAYOUT_MARGIN, genes.y.max() + _LAYOUT_MARGIN),
    )
    axes.set_axis_off()
    legend_below(figure, 2, fontsize=8.5, handletextpad=0.1)
