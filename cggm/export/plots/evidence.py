"""Plots of how far the edges can be believed, and of what they add up to."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from cggm.export.plots.style import BLUE, GREEN, GREY, KINDS, legend_below, nothing, short
from cggm.findings.frames import Findings
from cggm.findings.loci.hotspots import largest_first, not_rejected
from cggm.summary import Summary
from cggm.thresholds import CREDIBLE

_HOTSPOTS = 12


def confidence(figure: Figure, findings: Findings, summary: Summary) -> None:
    subsamples = summary.settings.confidence.subsamples
    links, pairs, *rest = figure.subplots(1, 3 if subsamples else 2)
    edges, network = findings.snp_edges, findings.network_edges
    links.set_title("SNP edges")
    if edges.q_value.isna().all():
        nothing(links, "There are none." if edges.empty else "No permutations were run.")
    else:
        _kept(links, {kind: (group.q_value, KINDS[kind]) for kind, group in edges.groupby("kind")})
    pairs.set_title("Network edges")
    if network.empty:
        nothing(pairs, "There are none.")
    else:
        _kept(pairs, {"network": (network.q_value, GREEN)})
    for axes in rest:
        shares = np.arange(1, subsamples + 1) / subsamples
        for table, colour, label in ((network, GREEN, None), (edges, "black", "all SNP edges")):
            if len(table):
                kept = [(table.stability >= share - 1e-9).mean() for share in shares]
                axes.plot(np.r_[0, shares], [1, *kept], ".-", color=colour, label=label)
        axes.set(title="Stability", xlabel="Least accepted", ylabel="Edges kept", ylim=(0, 1.03))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend_below(figure, 3)


def _kept(axes: Axes, curves: dict[str, tuple[pd.Series, str]]) -> None:
    for name, (q_values, colour) in curves.items():
        cuts, counts = np.r_[0, np.sort(q_values), 1], np.r_[0 : len(q_values) + 1, len(q_values)]
        axes.step(cuts, counts, where="post", color=colour, label=f"{name} ({len(q_values):,})")
    # The edges at 1 would squeeze all the others into a corner.
    reach = min(0.5, max(0.15, 1.3 * max(q_values.max() for q_values, _ in curves.values())))
    most = max((q_values <= reach).sum() for q_values, _ in curves.values())
    axes.axvline(CREDIBLE, color=GREY, linestyle=":", label="credible up to here")
    axes.set(xlabel="Largest q-value accepted", ylabel="Edges kept")
    axes.set(xlim=(0, reach), ylim=(0, 1.05 * max(most, 1)))
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))


def hotspots(figure: Figure, findings: Findings, summary: Summary) -> None:
    axes, found = figure.subplots(), largest_first(findings.hotspots)
    figure.suptitle("The strongest hotspots, and how far their effects spread", fontsize=11)
    if found.empty:
        return nothing(axes, "No locus acts on two or more distant genes.")
    top = pd.concat([found[not_rejected(found)], found[~not_rejected(found)]]).head(_HOTSPOTS)
    row, sound = np.arange(len(top)), not_rejected(top).to_numpy()
    bars = (
        (sound, top.reached_genes, "#DCE9F2", "all genes reached"),
        (
            sound & (top.reach > top.trans_genes).to_numpy(),
            top.reach,
            "#7FB8D8",
            "targets through the network",
        ),
        (sound, top.trans_genes, BLUE, "direct targets"),
        (~sound, top.reached_genes, "#F0F0F0", None),
        (~sound, top.trans_genes, "#C4C4C4", "not credible"),
    )
    for chosen, genes, colour, label in bars:
        if chosen.any():
            axes.barh(row[chosen], genes[chosen], color=colour, label=label)
    names = [
        short(h.lead_snp, 24) + f" (chr {short(h.chrom.removeprefix('chr'), 8)})" * (h.start > 0)
        for h in top.itertuples()
    ]
    axes.set_yticks(row, names, fontsize=9)
    axes.set(xlabel="Genes", ylim=(max(len(top), 5) - 0.4, -0.6))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    labels = axes.secondary_yaxis("right")
    labels.set_ticks(row, [short(label, 34) for label in top.label], fontsize=9)
    labels.tick_params(length=0)
    labels.spines["right"].set_visible(False)
    legend_below(figure)
