"""Plots of the modules as wholes: the overview, and the module–trait heat map."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from cggm.export.layers import Layers
from cggm.export.overview import labelled_modules, make_overview
from cggm.export.plots.style import BLUE, GREY, ORANGE, shorten, show_message
from cggm.tables.findings import Findings
from cggm.tables.traits import TraitFindings
from cggm.thresholds import CREDIBLE

# The overview's columns, in inches from the left.
_LOCUS_X = 1.75
_MODULE_LEFT_X = 2.6
_MODULE_RIGHT_X = 5.4
_TRAIT_X = 6.15
_WIDTH_INCHES = 7.6
_WIDTH_INCHES_WITHOUT_TRAITS = 6.4
_ROW_INCHES = 0.23
_MIN_ROWS = 8
_FONT_SIZE = 9
_LETTERS_PER_INCH = 13
_TRAIT_COLOUR = "#E3C9EA"
_GWAS_LINK_SIZE = 0.4  # it is drawn as a correlation of this size would be
_MAX_HEATMAP_MODULES = 30
_MAX_HEATMAP_TRAITS = 40
_MAX_NUMBERED_TRAITS = 12  # with more, the heatmap's cells do not show their correlations as text


def overview(figure: Figure, findings: Findings, layers: Layers) -> None:
    """Draw loci, modules and traits in three columns. Each has its own row, so no labels meet."""
    shown = make_overview(layers)
    if shown.modules.empty:
        others = " or is associated with a trait" if layers.traits else ""
        return show_message(figure.subplots(), f"No module has a credible locus{others}.")
    rows = max(len(shown.loci), len(shown.modules), len(shown.traits), _MIN_ROWS)
    width = _WIDTH_INCHES if len(shown.traits) else _WIDTH_INCHES_WITHOUT_TRAITS
    figure.set_layout_engine("none")
    figure.set_size_inches(width, _ROW_INCHES * (rows + 2.5))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(1 + 1.2 / rows, -1.3 / rows))
    axes.set_axis_off()

    def write(x: float, y: float, text: str, align: str, **style: Any) -> None:
        axes.text(x, y, text, ha=align, va="center", fontsize=_FONT_SIZE, **style)

    heading_y, right = -0.7 / rows, _MODULE_RIGHT_X if len(shown.traits) else width - 0.1
    write(_MODULE_LEFT_X + 0.05, heading_y, "Modules", "left", weight="bold")
    write(right - 0.05, heading_y, "genes", "right", color="#55616C")
    if len(shown.loci):
        write(_LOCUS_X - 0.1, heading_y, "Loci", "right", weight="bold")
    if len(shown.traits):
        write(_TRAIT_X + 0.1, heading_y, "Traits", "left", weight="bold")
    for locus in shown.loci.itertuples():
        colour = _TRAIT_COLOUR if locus.gwas else "#FFD92F"
        axes.plot(_LOCUS_X, locus.y, "D", color=colour, markeredgecolor="#666666", markersize=6)
        write(_LOCUS_X - 0.1, locus.y, shorten(locus.label, 23), "right")
    for trait in shown.traits.itertuples():
        axes.plot(
            _TRAIT_X, trait.y, "s", color=_TRAIT_COLOUR, markeredgecolor="#666666", markersize=7
        )
        write(_TRAIT_X + 0.1, trait.y, shorten(trait.label, 18), "left")
    letters = int(_LETTERS_PER_INCH * (right - _MODULE_LEFT_X - 0.5))
    for module in shown.modules.itertuples():
        corner = _MODULE_LEFT_X, module.y - 0.42 / rows
        axes.add_patch(Rectangle(corner, right - _MODULE_LEFT_X, 0.84 / rows, facecolor="#CFE8E2"))
        text = shorten(f"{module.Index}  {module.label}", letters)
        write(_MODULE_LEFT_X + 0.05, module.y, text, "left")
        write(right - 0.05, module.y, f"{module.genes:,}", "right", color="#55616C")

    for link in shown.locus_links.itertuples():
        ends = (_LOCUS_X, shown.loci.y[link.locus]), (_MODULE_LEFT_X, shown.modules.y[link.module])
        signed = np.copysign(link.correlation, link.aligned_slope)
        _draw_link(axes, *ends, signed if link.test == "score" else None)
    for link in shown.trait_links.itertuples():
        ends = (right, shown.modules.y[link.module]), (_TRAIT_X, shown.traits.y[link.trait])
        signed = link.correlation if pd.isna(link.gwas) else _GWAS_LINK_SIZE * link.direction
        _draw_link(axes, *ends, None if np.isnan(signed) else signed)
    drawn = len(shown.locus_links) + len(shown.trait_links)
    if drawn < shown.credible_links:
        note = f"The surest {drawn} of {shown.credible_links:,} credible links"
        write(width / 2, 1 + 0.6 / rows, note, "center", color=GREY)


def _draw_link(
    axes: Axes, start: tuple[float, float], end: tuple[float, float], correlation: float | None
) -> None:
    """A link without a `correlation` has no direction, and is grey."""
    middle = (start[0] + end[0]) / 2
    codes = [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4]
    curve = Path([start, (middle, start[1]), (middle, end[1]), end], codes)
    colour, width = GREY, 1.2
    if correlation is not None:
        colour, width = ORANGE if correlation > 0 else BLUE, 0.3 + 4 * abs(correlation)
    axes.add_patch(PathPatch(curve, fill=False, edgecolor=colour, linewidth=width, alpha=0.75))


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
