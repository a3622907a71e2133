"""Plots of the checks on samples."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cggm.export.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    legend_below,
    nothing,
    plain_log_ticks,
)
from cggm.findings.frames import Findings
from cggm.study.qc.relatives import DUPLICATE, RELATIVE
from cggm.summary import Summary

# A sample with several flags takes the look of the last.
_LOOKS = {
    "relative": (BLUE, "o"),
    "duplicate": ("#CC79A7", "D"),
    "sex": ("#E6B800", "v"),
    "outlier": (GREEN, "s"),
    "mixup": (ORANGE, "X"),
}


def _scatter(axes: Axes, samples: pd.DataFrame, x: str, y: str) -> None:
    look = pd.Series("no flag", samples.index)
    for flag in _LOOKS:
        look[samples["flags"].str.contains(flag)] = flag
    for name, (colour, marker) in ({"no flag": ("#B5B5B5", "o")} | _LOOKS).items():
        if len(group := samples[look == name]):
            size = 14 if len(group) > 30 else 40
            axes.scatter(group[x], group[y], size, colour, marker=marker, linewidths=0, label=name)


def components(figure: Figure, findings: Findings, summary: Summary) -> None:
    titles = {"expression": "Expression, less the covariates", "genotype": "Genotypes"}
    for axes, (kind, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        axes.set(title=title, xlabel="Component 1", ylabel="Component 2")
        if findings.samples[f"{kind}_pc1"].isna().all():
            nothing(axes, "Too few to have components.")
            continue
        _scatter(axes, findings.samples, f"{kind}_pc1", f"{kind}_pc2")
    legend_below(figure)


def kinship(figure: Figure, findings: Findings, summary: Summary) -> None:
    axes, bins = figure.subplots(), findings.kinships
    axes.set_title("Kinship of every pair of samples")
    if bins.empty:
        return nothing(axes, f"Not checked: {summary.unchecked['duplicate']}.")
    axes.bar(bins.kinship, bins.pairs, 0.01, color=BLUE)
    axes.axvline(RELATIVE, color=GREY, linestyle="--", label="siblings or closer")
    axes.axvline(DUPLICATE, color=ORANGE, linestyle="--", label="duplicates")
    axes.set(xlabel="Kinship", ylabel="Pairs", yscale="log", ylim=(0.6, 2 * bins.pairs.max()))
    axes.set_xlim(min(bins.kinship[bins.pairs > 0].min(), 0) - 0.03, 0.53)
    plain_log_ticks(axes.yaxis)
    legend_below(figure)


def match(figure: Figure, findings: Findings, summary: Summary) -> None:
    axes = figure.subplots()
    axes.set_title("How well each sample's expression fits its genotypes")
    if "mixup" in summary.unchecked:
        return nothing(axes, f"Not checked: {summary.unchecked['mixup']}.")
    _scatter(axes, findings.samples, "own_score", "best_other_score")
    axes.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1, label="equal fit")
    axes.set(xlabel="Its own (log likelihood ratio)", ylabel="The best of the others'")
    legend_below(figure)
