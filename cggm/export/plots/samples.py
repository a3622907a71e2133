"""Quality-control plots of the samples: principal components, kinship and mix-ups."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cggm._util.frames import lists_hold
from cggm.export.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    legend_below,
    plain_log_ticks,
    show_message,
)
from cggm.study.qc.relatives import DUPLICATE_KINSHIP, RELATIVE_KINSHIP
from cggm.summary import Summary
from cggm.tables.findings import Findings

_KINSHIP_BIN_WIDTH = 0.01
# Each flag's colour and marker. A sample with several flags is drawn as the last of them.
_FLAG_MARKERS = {
    "relative": (BLUE, "o"),
    "duplicate": ("#CC79A7", "D"),
    "sex": ("#E6B800", "v"),
    "outlier": (GREEN, "s"),
    "mixup": (ORANGE, "X"),
}


def _scatter_by_flag(axes: Axes, samples: pd.DataFrame, x: str, y: str) -> None:
    """Plot two columns of the sample table against each other, marking the flagged samples."""
    drawn_as = pd.Series("no flag", samples.index)
    for flag in _FLAG_MARKERS:
        drawn_as[lists_hold(samples["flags"], flag)] = flag
    for name, (colour, marker) in ({"no flag": ("#B5B5B5", "o")} | _FLAG_MARKERS).items():
        if len(group := samples[drawn_as == name]):
            size = 14 if len(group) > 30 else 40
            axes.scatter(group[x], group[y], size, colour, marker=marker, linewidths=0, label=name)


def components(figure: Figure, findings: Findings, summary: Summary) -> None:
    """Plot the first two principal components of the expression, and of the genotypes."""
    titles = {"expression": "Expression, less the covariates", "genotype": "Genotypes"}
    for axes, (kind, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        axes.set(title=title, xlabel="Component 1", ylabel="Component 2")
        if findings.samples[f"{kind}_pc1"].isna().all():
            show_message(axes, "Too few to have components.")
            continue
        _scatter_by_flag(axes, findings.samples, f"{kind}_pc1", f"{kind}_pc2")
    legend_below(figure)


def kinship(figure: Figure, findings: Findings, summary: Summary) -> None:
    """Plot a histogram of all pairs' kinship, with the cut-offs for relatives and duplicates."""
    axes, bins = figure.subplots(), findings.kinships
    axes.set_title("Kinship of every pair of samples")
    if bins.empty:
        return show_message(axes, f"Not checked: {summary.unchecked['duplicate']}.")
    axes.bar(bins.kinship, bins.pairs, _KINSHIP_BIN_WIDTH, color=BLUE)
    axes.axvline(RELATIVE_KINSHIP, color=GREY, linestyle="--", label="siblings or closer")
    axes.axvline(DUPLICATE_KINSHIP, color=ORANGE, linestyle="--", label="duplicates")
    axes.set(xlabel="Kinship", ylabel="Pairs", yscale="log", ylim=(0.6, 2 * bins.pairs.max()))
    axes.set_xlim(min(bins.kinship[bins.pairs > 0].min(), 0) - 0.03, 0.53)
    plain_log_ticks(axes.yaxis)
    legend_below(figure)


def match(figure: Figure, findings: Findings, summary: Summary) -> None:
    """Plot how well each sample's expression fits its own genotypes, against the best other's."""
    axes = figure.subplots()
    axes.set_title("How well each sample's expression fits its genotypes")
    if "mixup" in summary.unchecked:
        return show_message(axes, f"Not checked: {summary.unchecked['mixup']}.")
    _scatter_by_flag(axes, findings.samples, "own_score", "best_other_score")
    axes.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1, label="equal fit")
    axes.set(xlabel="Its own (log likelihood ratio)", ylabel="The best of the others'")
    legend_below(figure)
