"""Plots of how far the edges can be believed, and of what they add up to."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from cggm.export.plots.style import BLUE, GREY, KINDS, nothing
from cggm.export.text import printable
from cggm.findings.collect import Findings
from cggm.summary import Summary
from cggm.tuning.rates import DOUBTFUL


def confidence(figure: Figure, findings: Findings, summary: Summary) -> None:
    edges, subsamples = findings.snp_edges, summary.settings.confidence.subsamples
    rates, *rest = figure.subplots(1, 2 if subsamples else 1, squeeze=False)[0]
    rates.set_title("SNP edges kept at each q-value")
    if edges.q_value.isna().all():
        nothing(rates, "There are no SNP edges." if edges.empty else "No permutations were run.")
    else:
        for kind, group in edges.groupby("kind"):
            cuts = np.r_[0, np.sort(group.q_value), 1]
            counts = np.r_[0 : len(group) + 1, len(group)]
            rates.step(
                cuts, counts, where="post", color=KINDS[kind], label=f"{kind} ({len(group):,})"
            )
        rates.set(
            xlim=(0, min(1, max(0.1, 1.3 * edges.q_value.max()))),
            xlabel="Largest q-value accepted",
            ylabel="Edges",
        )
        rates.set_ylim(bottom=0)
        rates.xaxis.set_major_formatter(PercentFormatter(1))
        rates.yaxis.set_major_locator(MaxNLocator(integer=True))
        rates.legend(loc="lower right")
    for axes in rest:
        shares = np.arange(1, subsamples + 1) / subsamples
        for name, table, colour in (
            ("network", findings.network_edges, GREY),
            ("SNP", edges, BLUE),
        ):
            if len(table):
                kept = [(table.stability >= share - 1e-9).mean() for share in shares]
                axes.plot(np.r_[0, shares], [1, *kept], ".-", color=colour, label=f"{name} edges")
                axes.legend()
        axes.set(
            title="Edges kept at each stability", xlabel="Least stability accepted", ylim=(0, 1.03)
        )
        axes.yaxis.set_major_formatter(PercentFormatter(1))


def hotspots(figure: Figure, findings: Findings, summary: Summary) -> None:
    axes, top = figure.subplots(), findings.hotspots.head(12)
    axes.set_title("The strongest hotspots, and how far their effects spread")
    if top.empty:
        return nothing(axes, "No locus acts on two or more distant genes.")
    distant = "distant genes" if summary.cis_edges + summary.trans_edges else "genes, near or far,"
    names = [
        f"{printable(h.lead_snp)[:24]} (chr {printable(h.chrom).removeprefix('chr')[:8]})"
        for h in top.itertuples()
    ]
    axes.barh(
        top.hotspot,
        top.reached_genes,
        color="#C9DDEA",
        label="all genes reached, also through the network",
    )
    axes.barh(top.hotspot, top.trans_genes, color=BLUE, label=f"{distant} acted on directly")
    if (doubtful := top[top.q_value > DOUBTFUL]).size:
        label = f"no edge with a q-value under {DOUBTFUL}"
        axes.barh(doubtful.hotspot, doubtful.trans_genes, color=GREY, label=label)
    axes.set_yticks(top.hotspot, names, fontsize=9)
    axes.set(xlabel="Genes", ylim=(max(len(top), 5) + 0.6, 0.4))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=3, fontsize=8)
