"""Plots along the genome."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cggm.export.plots.style import BLUE, GREY, KINDS, nothing
from cggm.export.text import printable
from cggm.findings.collect import Findings
from cggm.summary import Summary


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
        wide = (self._lengths > total / 48).to_numpy()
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
    figure.set_size_inches(8, 8)
    across, up = _Genome(findings.chromosomes, "snps"), _Genome(findings.chromosomes, "genes")
    size = float(np.clip(700 / np.sqrt(len(edges)) - 3, 1, 20))
    for kind in ("trans", "cis"):
        chosen = edges[edges.kind == kind]
        snps, genes = findings.snps.set_index("i").loc[chosen.i], findings.genes.iloc[chosen.j]
        where = across.place(snps.key, snps.position), up.place(genes.key, genes.start)
        label = f"{kind} ({len(chosen):,})"
        axes.scatter(
            *where,
            size,
            KINDS[kind],
            linewidths=0,
            alpha=0.7,
            label=label,
            rasterized=len(chosen) > 3000,
        )
    across.mark(axes, "x", "SNP")
    up.mark(axes, "y", "Gene")
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 0.995), ncols=2, markerscale=6 / np.sqrt(size)
    )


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
    x, counts, many = (
        genome.place(snps.key, snps.position),
        snps.targets.to_numpy(),
        len(snps) > 3000,
    )
    axes.vlines(x, 0, counts, color=GREY, linewidth=0.5, rasterized=many)
    axes.scatter(x, counts, 8, BLUE, linewidths=0, zorder=3, rasterized=many)
    genome.mark(axes, "x", "SNP")
    axes.set(ylabel="Target genes", ylim=(0, counts.max() * 1.12 + 0.5))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))

    named: list[float] = []
    span = axes.get_xlim()[1]
    for k in np.argsort(-counts, kind="stable")[:30]:
        stands_out = counts[k] > max(2 * np.median(counts), counts.max() / 5)
        if stands_out and len(named) < 5 and all(abs(x[k] - other) > span / 8 for other in named):
            named.append(x[k])
            side = "left" if x[k] < span / 12 else "right" if x[k] > span * 11 / 12 else "center"
            name = printable(snps.snp.iloc[k])[:24]
            axes.annotate(
                name, (x[k], counts[k]), (0, 4), textcoords="offset points", ha=side, fontsize=8
            )
