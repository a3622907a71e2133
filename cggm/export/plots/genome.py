"""Plots along the genome: the eQTL map, and each SNP's number of targets."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cggm._util.arrays import Array
from cggm._util.text import printable, shorten
from cggm.export.plots.style import (
    BLUE,
    DOUBTFUL_OPACITY,
    GREY,
    KIND_COLOURS,
    legend_below,
    show_message,
)
from cggm.summary import Summary
from cggm.tables.findings import Findings
from cggm.thresholds import CREDIBLE

_PLOT_WIDTH_LETTERS = 95  # how many letters of a peak's name would span the plot
_MAX_VECTOR_POINTS = 3000  # more are rasterized, to keep the PDF small


class _GenomeAxis:
    """A plot axis that lays the chromosomes end to end."""

    def __init__(self, spans: pd.DataFrame, of: str) -> None:
        """Take the `spans` of `Findings.chromosomes`, and use those `of` "snps" or "genes"."""
        self._spans = spans[spans.of == of].set_index("key")
        lengths = self._spans.end - self._spans.start + 1
        # The gap between chromosomes narrows if there are very many.
        gap = 0.004 * lengths.sum() / np.sqrt(max(len(lengths) / 25, 1))
        self._lengths = lengths + gap
        self._left = self._lengths.cumsum() - self._lengths
        self._shift = self._left + (self._lengths - lengths) / 2 - self._spans.start

    def coordinates(self, keys: pd.Series, positions: pd.Series) -> Array:
        """Where these positions, on the chromosomes with these keys, lie along the axis."""
        return keys.map(self._shift).to_numpy(float) + positions.to_numpy(float)

    def draw(self, axes: Axes, side: str, subject: str) -> None:
        """Set the limits, ticks and label of the "x" or "y" `side`.

        A single chromosome gets ticks in megabases. Of several, the wide ones get their names.
        """
        axis, total = getattr(axes, f"{side}axis"), self._lengths.sum()
        axes.set(**{f"{side}lim": (0, total)})
        names = [printable(name)[:12] for name in self._spans.chrom]
        if len(names) == 1:
            shift = self._shift.iloc[0]
            ticks = np.asarray(MaxNLocator(8).tick_values(-shift, total - shift)) + shift
            axis.set_ticks(ticks[(ticks >= 0) & (ticks <= total)])
            axis.set_major_formatter(FuncFormatter(lambda v, _: f"{round(v - shift) / 1e6:g}"))
            axis.set_label_text(f"{subject} position on chromosome {names[0]} (Mb)")
            return
        wide = (self._lengths > total / 40).to_numpy()
        labels = [name.removeprefix("chr") for name, show in zip(names, wide, strict=True) if show]
        rotation = 90 if side == "x" and max(map(len, labels), default=0) > 2 else 0
        axis.set_ticks(
            (self._left + self._lengths / 2)[wide], labels, fontsize=8, rotation=rotation
        )
        axis.set_tick_params(length=0)
        axis.set_label_text(f"{subject} position, by chromosome")
        draw_line = axes.axvline if side == "x" else axes.axhline
        for left in self._left[wide]:
            draw_line(left, color="#E2E2E2", linewidth=0.6, zorder=0)


def positions(figure: Figure, findings: Findings, summary: Summary) -> None:
    """Plot the eQTL map: each signal at its lead SNP's position and its gene's."""
    axes = figure.subplots()
    axes.set_title("Signals by position")
    signals = findings.signals[findings.signals.kind != "unknown"]
    if signals.empty:
        advice = "" if summary.settings.annotation else " Set `annotation`."
        unplaced = f"No signal has both positions.{advice}"
        return show_message(axes, "There are no signals." if findings.signals.empty else unplaced)
    figure.set_size_inches(7, 7)
    snp_axis = _GenomeAxis(findings.chromosomes, "snps")
    gene_axis = _GenomeAxis(findings.chromosomes, "genes")
    size = float(np.clip(700 / np.sqrt(len(signals)) - 3, 1, 20))
    for kind in ("trans", "cis"):
        if (chosen := signals[signals.kind == kind]).empty:
            continue
        snps, genes = (
            findings.named_snps.set_index("i").loc[chosen.i],
            findings.genes.iloc[chosen.j],
        )
        x = snp_axis.coordinates(snps.key, snps.position)
        y = gene_axis.coordinates(genes.key, genes.start)
        axes.scatter(
            x,
            y,
            s=size,
            c=KIND_COLOURS[kind],
            linewidths=0,
            alpha=0.85,
            label=f"{kind} ({len(chosen):,})",
            rasterized=len(chosen) > _MAX_VECTOR_POINTS,
        )
    snp_axis.draw(axes, "x", "SNP")
    gene_axis.draw(axes, "y", "Gene")
    legend_below(figure, markerscale=6 / np.sqrt(size), handletextpad=0.1, reverse=True)


def targets(figure: Figure, findings: Findings, summary: Summary) -> None:
    """Plot each SNP's number of edges along the genome, and name the peaks."""
    axes = figure.subplots()
    axes.set_title("Genes that each SNP has an edge to")
    snps = findings.snps[~findings.snps.unplaced]
    if snps.empty:
        return show_message(
            axes,
            "There are no SNP edges."
            if findings.snps.empty
            else "No SNP with an edge has a position.",
        )
    genome = _GenomeAxis(findings.chromosomes, "snps")
    x, edges = genome.coordinates(snps.key, snps.position), findings.snp_edges
    credible_edges = edges[~(edges.q_value > CREDIBLE)].groupby("i").size()
    all_targets = snps.targets.to_numpy()
    credible_targets = credible_edges.reindex(snps.i, fill_value=0).to_numpy()
    layers = (
        (all_targets > credible_targets, all_targets, DOUBTFUL_OPACITY, "with the doubtful edges"),
        (credible_targets > 0, credible_targets, 1, "credible edges" if summary.fdr else None),
    )
    for shown, height, alpha, label in layers:
        if shown.any():
            options: dict[str, Any] = {"alpha": alpha, "rasterized": len(snps) > _MAX_VECTOR_POINTS}
            axes.vlines(x[shown], 0, height[shown], color=GREY, linewidth=0.5, **options)
            axes.scatter(x[shown], height[shown], 8, BLUE, lw=0, zorder=3, label=label, **options)
    genome.draw(axes, "x", "SNP")
    axes.set(ylabel="Target genes", ylim=(0, all_targets.max() * 1.12 + 0.5))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    _name_peaks(axes, snps.snp, x, all_targets, credible_targets)
    legend_below(figure, markerscale=2)


def _name_peaks(
    axes: Axes, names: pd.Series, x: Array, all_targets: Array, credible_targets: Array
) -> None:
    """Label the SNPs that stand out, tallest first, where no spike or other label is in the way."""
    span, taken = axes.get_xlim()[1], np.zeros(len(x), bool)
    stands_out = credible_targets > max(2 * np.median(all_targets), all_targets.max() / 5)
    for k in np.flatnonzero(stands_out)[np.argsort(-all_targets[stands_out], kind="stable")]:
        name = shorten(names.iloc[k], 20)
        half_width = span * (len(name) + 1) / _PLOT_WIDTH_LETTERS / 2
        centre = np.clip(x[k], half_width, span - half_width)
        below = np.abs(x - centre) < half_width
        if all_targets[k] >= all_targets[below].max() and not taken[below].any():
            taken |= np.abs(x - centre) < 2 * half_width
            axes.annotate(
                name,
                (centre, all_targets[k]),
                (0, 4),
                textcoords="offset points",
                ha="center",
                fontsize=8,
            )
