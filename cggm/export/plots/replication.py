"""The plot of the second study: each credible effect's slope there, against its first slope."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cggm.export.plots.style import BLUE, GREY, ORANGE, legend_below, show_message
from cggm.tables.findings import Findings
from cggm.tables.replication import ReplicationFindings
from cggm.thresholds import CREDIBLE

_TITLES = {"cis": "Cis signals", "trans": "Trans signals", "unknown": "Signals without positions"}
_MANY_DOTS = 100


def slopes(figure: Figure, findings: Findings, second: ReplicationFindings) -> None:
    """Draw a panel for each kind of signal, and one for the loci that shift a module's score."""
    signals, loci = second.replication_signals, second.replication_module_loci
    tables = {title: signals[signals.kind == kind] for kind, title in _TITLES.items()}
    tables["Loci on module scores"] = loci[
        (loci.first_q_value <= CREDIBLE) & (loci.test == "score")
    ]
    panels = {title: table for title, table in tables.items() if len(table)}
    if not panels:
        return show_message(figure.subplots(), "No credible effect could be tested.")
    figure.set_size_inches(max(8, 3 * len(panels)), 3.9)
    (row,) = figure.subplots(1, len(panels), squeeze=False)
    for axes, (title, table) in zip(row, panels.items(), strict=True):
        _draw_panel(axes, table)
        axes.set(title=f"{title} ({len(table):,})", xlabel="Slope in the first study")
    row[0].set_ylabel("Slope in the second study")
    legend_below(figure, markerscale=1.5)


def _draw_panel(axes: Axes, table: pd.DataFrame) -> None:
    limit = 1.08 * np.abs(table[["first_slope", "slope"]].to_numpy()).max()
    axes.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=0.8, label="equal slopes")
    axes.axhline(0, color="#DDDDDD", linewidth=0.8, zorder=0)
    differs = table.difference_q_value <= CREDIBLE
    groups = {
        "replicated": (table.replicated & ~differs, BLUE),
        "neither replicated nor different": (~table.replicated & ~differs, "#BBBBBB"),
        "different": (differs, ORANGE),
    }
    size = 6 if len(table) > _MANY_DOTS else 18
    for label, (chosen, colour) in groups.items():
        dots = table[chosen]
        axes.scatter(
            dots.first_slope, dots.slope, size, colour, alpha=0.7, linewidths=0, label=label
        )
    axes.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, symmetric=True))
