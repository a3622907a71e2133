"""Plots of the modules as wholes: the overview, and the module–trait heat map."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from cggm._util.arrays import Array
from cggm._util.text import shorten
from cggm.export.cytoscape import style
from cggm.export.cytoscape.elements import Attributes
from cggm.export.cytoscape.views import overview as views
from cggm.export.cytoscape.views.layout import BOX_HEIGHT, FONT_SIZE, ROW_HEIGHT
from cggm.export.cytoscape.views.story import Story
from cggm.export.labels import labelled_modules
from cggm.export.layers import Layers
from cggm.export.plots.style import GREY, show_message
from cggm.tables.findings import Findings
from cggm.tables.traits import TraitFindings
from cggm.thresholds import CREDIBLE

# In the view's pixels.
_LEAST_WIDTH = 600
_PIXELS_PER_INCH = 96
_POINTS_PER_PIXEL = 72 / _PIXELS_PER_INCH
_MAX_HEATMAP_MODULES = 30
_MAX_HEATMAP_TRAITS = 40
_MAX_NUMBERED_TRAITS = 12  # with more, the heatmap's cells do not show their correlations as text


def overview(figure: Figure, findings: Findings, layers: Layers) -> None:
    """Draw the overview that Cytoscape gets, but narrower, with curves for its edges."""
    view = views.overview(Story(layers), is_narrow=True)
    if not view.nodes:
        return show_message(figure.subplots(), "Nothing credible was found.")
    centres = dict(zip(view.nodes, np.array(view.positions), strict=True))
    half = {name: np.array([node["width"] / 2, 0]) for name, node in view.nodes.items()}
    corners = [centres[name] + side * half[name] for name in centres for side in (-1, 1)]
    (left, bottom), (right, top) = np.min(corners, 0), np.max(corners, 0)
    margin = max((_LEAST_WIDTH - (right - left)) / 2, ROW_HEIGHT / 4)
    across, up = (left - margin, right + margin), (bottom - 1.5 * ROW_HEIGHT, top + ROW_HEIGHT / 2)
    figure.set_layout_engine("none")
    figure.set_size_inches(np.ptp(across) / _PIXELS_PER_INCH, np.ptp(up) / _PIXELS_PER_INCH)
    axes = figure.add_axes((0, 0, 1, 1), xlim=across, ylim=up)
    axes.set_axis_off()

    def write(x: float, y: float, text: str, colour: str = "black") -> None:
        size = FONT_SIZE * _POINTS_PER_PIXEL
        axes.text(x, y, text, ha="center", va="center", size=size, color=colour)

    for source, target, data in view.all_edges():
        _draw_edge(axes, centres[source] + half[source], centres[target] - half[target], data)
    colours = style.node_colours(view)
    for name, node in view.nodes.items():
        corner = tuple(centres[name] - half[name] - [0, BOX_HEIGHT / 2])
        colour = colours[node["colour_key"]]
        axes.add_patch(Rectangle(corner, node["width"], BOX_HEIGHT, facecolor=colour, zorder=2))
        write(centres[name][0], centres[name][1], node["label"])
    write(np.mean(across), bottom - ROW_HEIGHT, view.name, GREY)


def _draw_edge(axes: Axes, start: Array, end: Array, data: Attributes) -> None:
    middle = (start[0] + end[0]) / 2
    codes = [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4]
    curve = Path(np.array([start, [middle, start[1]], [middle, end[1]], end]), codes)
    width = style.PLAIN_EDGE_WIDTH
    if "relative_size" in data:
        width = float(np.interp(data["relative_size"], (0, 1), style.EDGE_WIDTHS))
    look: dict[str, Any] = {
        "edgecolor": style.EDGE_COLOURS[data["colour_key"]],
        "linewidth": width * _POINTS_PER_PIXEL * 2 / 3,
        "linestyle": "--" if data["interaction"] in style.CANDIDATES else "-",
    }
    axes.add_patch(PathPatch(curve, fill=False, alpha=0.8, **look))


def module_traits(figure: Figure, findings: Findings, traits: TraitFindings) -> None:
    """Draw the correlation of each module's score with each trait, and mark the credible ones."""
    axes = figure.subplots()
    if traits.module_traits.empty:
        return show_message(axes, "No module is large enough to test against the traits.")
    table = traits.module_traits  # surest first
    modules = np.sort(table.module.unique()[:_MAX_HEATMAP_MODULES])
    numbers = np.sort(table.t.unique()[:_MAX_HEATMAP_TRAITS])

    def matrix(column: str) -> pd.DataFrame:
        return table.pivot(index="module", columns="t", values=column).loc[modules, numbers]

    correlation, credible = matrix("correlation").to_numpy(), matrix("q_value") <= CREDIBLE
    figure.set_size_inches(max(8, 4.2 + 0.2 * len(numbers)), 2.2 + 0.2 * max(len(modules), 6))
    limit = max(np.abs(correlation).max(), 0.3)
    image = axes.imshow(correlation, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    figure.colorbar(image, label="Correlation", shrink=0.8)
    for row, column in np.argwhere(credible.to_numpy()):
        value = correlation[row, column]
        colour = "white" if abs(value) > 0.6 * limit else "black"
        if len(numbers) <= _MAX_NUMBERED_TRAITS:
            axes.text(column, row, f"{value:.2f}", ha="center", va="center", size=7, color=colour)
        else:
            axes.plot(column, row, ".", color=colour, markersize=4)
    labels = labelled_modules(findings).label
    axes.set_yticks(
        range(len(modules)), [shorten(f"{k}  {labels[k]}", 32) for k in modules], size=9
    )
    names = [shorten(name, 20) for name in traits.traits.trait[numbers]]
    axes.set_xticks(range(len(names)), names, size=9, rotation=90)
    axes.set_ylabel("Module")
