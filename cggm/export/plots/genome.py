"""Plots along the genome."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cggm._util.text import printable
from cggm.export.plots.style import BLUE, FAINT, GREY, KINDS, legend_below, nothing, short
from cggm.findings.frames import Findings
from cggm.summary import Summary
from cggm.thresholds import CREDIBLE

_LETTERS_ACROSS = 95  # of a peak's name, that would span the plot


class _Genome:
    """Chromosomes laid end to end."""

    def __init__(self, spans: pd.DataFrame, of: str) -> None:
        self._spans = spans[spans.of == of].set_index("key")
        lengths = self._spans.end - self._spans.start + 1
        self._lengths = lengths + 0.004 * lengths.sum() / np.sqrt(max(len(lengths) / 25, 1))
        self._left = self._lengths.cumsum() - self._lengths
        self._shift = self._left + (self._lengths - lengths) / 2 - self._spans.start

    def place(self, keys: pd.Series, positions: pd.Series) -> Any:
        return keys.map(self._shift).to_numpy(float) + positions.to_numpy(float)

    def mark(self, axes: Axes, side: str, what: str) -> None:
        axis, total = getattr(axes, f"{side}axis"), self._lengths.sum()
        axes.set(**{f"{side}lim": (0, total)})
        names = [printable(name)[:12] for name in self._spans.chrom]
        if len(names) == 1:
            shift = self._shift.iloc[0]
            ticks = np.asarray(MaxNLocator(8).tick_values(-shift, total - shift)) + shift
            axis.set_ticks(ticks[(ticks >= 0) & (ticks <= total)])
            axis.set_major_formatter(FuncFormatter(lambda v, _: f"{round(v - shift) / 1e6:g}"))
            axis.set_label_text(f"{what} position on chromosome {names[0]} (Mb)")
            return
        wide = (self._lengths > total / 40).to_numpy()
        labels = [name.removeprefix("chr") for name, show in zip(names, wide, strict=True) if show]
        turn = 90 if side == "x" and max(map(len, labels), default=0) > 2 else 0
        axis.set_ticks((self._left + self._lengths / 2)[wide], labels, fontsize=8, rotation=turn)
        axis.set_tick_params(length=0)
        axis.set_label_text(f"{what} position, by chromosome")
        for left in self._left[wide]:
            (axes.axvline if side == "x" else axes.axhline)(
                left, color="#E2E2E2", linewidth=0.6, zorder=0
            )


def positions(figure: Figure, findings: Findings, summary: Summary) -> None:
    axes = figure.subplots()
    axes.set_title("SNP edges by position")
    edges = findings.snp_edges[findings.snp_edges.kind != "unknown"]
    if edges.empty:
        empty = findings.snp_edges.empty
        advice = "" if summary.settings.annotation else " Set `annotation`."
        return nothing(
            axes,
            "There are no SNP edges." if empty else f"No edge has both positions.{advice}",
        )
    figure.set_size_inches(7, 7)
    across, up = _Genome(findings.chromosomes, "snps"), _Genome(findings.chromosomes, "genes")
    size = float(np.clip(700 / np.sqrt(len(edges)) - 3, 1, 20))
    doubtful = edges.q_value > CREDIBLE
    for faint, kind in product((True, False), ("trans", "cis")):
        if (chosen := edges[(edges.kind == kind) & (doubtful == faint)]).empty:
            continue
        snps, genes = findings.snps.set_index("i").loc[chosen.i], findings.genes.iloc[chosen.j]
        where = across.place(snps.key, snps.position), up.place(genes.key, genes.start)
        axes.scatter(
            *where,
            size,
            KINDS[kind],
            linewidths=0,
            alpha=FAINT if faint else 0.85,
            label=f"{'doubtful ' * faint}{kind} ({len(chosen):,})",
            rasterized=len(chosen) > 3000,
        )
    across.mark(axes, "x", "SNP")
    up.mark(axes, "y", "Gene")
    legend_below(figure, markerscale=6 / np.sqrt(size), handletextpad=0.1, reverse=True)


def targets(figure: Figure, findings: Findings, summary: Summary) -> None:
    axes = figure.subplots()
    axes.set_title("Genes that each SNP acts on directly")
    snps = findings.snps[~findings.snps.unplaced]
    if snps.empty:
        return nothing(
            axes,
            "There are no SNP edges."
            if findings.snps.empty
            else "No SNP with an edge has a position.",
        )
    genome = _Genome(findings.chromosomes, "snps")
    x, edges = genome.place(snps.key, snps.position), findings.snp_edges
    believed = edges[~(edges.q_value > CREDIBLE)].groupby("i").size()
    every, counts = snps.targets.to_numpy(), believed.reindex(snps.i, fill_value=0).to_numpy()
    layers = (
        (every > counts, every, FAINT, "with the doubtful edges"),
        (counts > 0, counts, 1, "credible edges" if summary.fdr else None),
    )
    for shown, height, alpha, label in layers:
        if shown.any():
            look: dict[str, Any] = {"alpha": alpha, "rasterized": len(snps) > 3000}
            axes.vlines(x[shown], 0, height[shown], color=GREY, linewidth=0.5, **look)
            axes.scatter(x[shown], height[shown], 8, BLUE, lw=0, zorder=3, label=label, **look)
    genome.mark(axes, "x", "SNP")
    axes.set(ylabel="Target genes", ylim=(0, every.max() * 1.12 + 0.5))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    _name_peaks(axes, snps.snp, x, every, counts)
    legend_below(figure, markerscale=2)


def _name_peaks(axes: Axes, names: pd.Series, x: Any, every: Any, credible: Any) -> None:
    """Only where no spike or other name is in the way."""
    span, taken = axes.get_xlim()[1], np.zeros(len(x), bool)
    stands_out = credible > max(2 * np.median(every), every.max() / 5)
    for k in np.flatnonzero(stands_out)[np.argsort(-every[stands_out], kind="stable")]:
        name = short(names.iloc[k], 20)
        half = span * (len(name) + 1) / _LETTERS_ACROSS / 2
        centre = np.clip(x[k], half, span - half)
        below = np.abs(x - centre) < half
        if every[k] >= every[below].max() and not taken[below].any():
            taken |= np.abs(x - centre) < 2 * half
            axes.annotate(
                name,
                (centre, every[k]),
                (0, 4),
                textcoords="offset points",
                ha="center",
                fontsize=8,
            )
