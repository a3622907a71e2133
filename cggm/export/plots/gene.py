"""A gene's two figures: the p-values of each of its regions, and its expression by genotype."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cggm._util.arrays import Array
from cggm._util.text import shorten
from cggm.export.plots.style import BLUE, GREY, ORANGE, legend_below
from cggm.export.regions import LEAD_COLOUR, LINKAGE_COLOURS, LINKAGE_LIMITS
from cggm.export.regions.by_genotype import genotype_names
from cggm.export.regions.choice import Region
from cggm.export.regions.tracks import Track
from cggm.stats.p_values import MIN_P_VALUE
from cggm.study.places import UNPLACED
from cggm.thresholds import GENOME_WIDE

_NAME_LETTERS = 26
_SET_MARKERS = "os^vPX<>ph"
_MAX_VECTOR_POINTS = 5000  # more are rasterized, to keep the PDF small
_PANELS_PER_ROW = 3
_JITTER = 0.2


def regional(
    figure: Figure, name: str, span: tuple[int, int], tracks: list[tuple[Region, list[Track]]]
) -> None:
    """Draw a panel for each track. `span` has the gene's start and end, for its cis region."""
    panels = [(region, own[0], track) for region, own in tracks for track in own]
    figure.set_size_inches(8, 0.9 + 2.5 * len(panels))
    columns = figure.subplots(len(panels), squeeze=False)[:, 0]
    limits = 0, *LINKAGE_LIMITS, 1
    for colour, low, high in zip(LINKAGE_COLOURS, limits, limits[1:], strict=False):
        columns[0].scatter([], [], 25, colour, label=f"r² {low} to {high}")
    for axes, (region, own, track) in zip(columns, panels, strict=True):
        _draw_track(axes, region, track)
        _draw_positions(axes, region, own)
        if track.gwas:
            _describe_gwas(axes, track)
        elif track.is_denoised:
            axes.set_title("The same, without the noise that it shares with other genes")
        else:
            lead = f"{shorten(region.lead.lead_snp, _NAME_LETTERS)}, {_p(region.regression()[2])}"
            axes.set_title(f"{shorten(name, _NAME_LETTERS)}, {_subject(region)}: {lead}")
        if region.is_cis:
            axes.axvspan(
                *span, facecolor="#DDDDDD", edgecolor="#BBBBBB", zorder=0, label="the gene"
            )
    legend_below(figure, 4, handletextpad=0.2)


def _draw_track(axes: Axes, region: Region, track: Track) -> None:
    order = np.argsort(track.r2, kind="stable")  # the linked variants lie on top
    x, y, sets = track.position[order], track.score[order], track.credible_set[order]
    colours = np.array(LINKAGE_COLOURS)[np.digitize(track.r2[order], LINKAGE_LIMITS)]
    plain = sets == 0
    is_dense = len(x) > _MAX_VECTOR_POINTS
    axes.scatter(x[plain], y[plain], 12, colours[plain], linewidths=0, rasterized=is_dense)
    for number, signal in enumerate(region.sets, 1):
        own, marker = sets == number, _SET_MARKERS[(number - 1) % len(_SET_MARKERS)]
        look: dict[str, Any] = {"marker": marker, "edgecolors": "black", "linewidths": 0.7}
        axes.scatter(x[own], y[own], 30, colours[own], **look)
        axes.scatter([], [], 30, "white", label=f"credible set of signal {signal}", **look)
    lead = track.position[track.is_lead], track.score[track.is_lead]
    axes.scatter(*lead, 55, LEAD_COLOUR, marker="D", edgecolors="black", label="lead SNP")
    axes.set(ylabel="−log₁₀ p", ylim=(0, 1.1 * max(track.score.max(), 3)))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))


def _draw_positions(axes: Axes, region: Region, own: Track) -> None:
    """All of a region's panels span the variants of its gene's `own` track."""
    first, last = own.position[[0, -1]]
    margin = max(0.02 * (last - first), 1)
    axes.set_xlim(first - margin, last + margin)
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    if region.contig == UNPLACED:
        axes.set_xlabel("SNPs without a position, in the order of their file")
    else:
        axes.set_xlabel(f"Chromosome {shorten(region.chrom.removeprefix('chr'), 20)} (Mb)")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / 1e6:.9g}"))


def _describe_gwas(axes: Axes, track: Track) -> None:
    verdict = "not tested for a shared cause"
    if track.pp_shared is not None:
        verdict = f"probability of a shared cause {track.pp_shared:.3f}"
        verdict += ", given stronger hits" * track.has_stronger_hits
        hit = track.position[track.is_hit], track.score[track.is_hit]
        axes.scatter(*hit, 220, "none", edgecolors="black", label="hit that was tested")
    axes.set_title(f"GWAS of {shorten(track.gwas, _NAME_LETTERS)}: {verdict}")
    threshold = -np.log10(GENOME_WIDE)
    axes.axhline(threshold, color=GREY, linestyle="--", linewidth=0.8, label=f"p = {GENOME_WIDE}")
    axes.set_ylim(top=max(axes.get_ylim()[1], 1.1 * threshold))


def by_genotype(
    figure: Figure, name: str, regions: list[Region], copies: Array, expression: Array
) -> None:
    """Draw a panel for each region's lead SNP, with a dot for each sample."""
    columns = min(len(regions), _PANELS_PER_ROW)
    rows = -(-len(regions) // columns)
    figure.set_size_inches(0.6 + 3.8 * columns, 4 * rows)
    random = np.random.default_rng(0)
    for k, (region, x, y) in enumerate(zip(regions, copies, expression, strict=True)):
        axes, lead = figure.add_subplot(rows, columns, k + 1), region.lead
        x, y = x[x >= 0], y[x >= 0]
        slope, error, p_value = region.regression()
        jittered = x + random.uniform(-_JITTER, _JITTER, len(x))
        is_dense = len(x) > _MAX_VECTOR_POINTS
        axes.scatter(jittered, y, 9, BLUE, alpha=0.4, linewidths=0, rasterized=is_dense)
        present = np.unique(x)
        groups = [y[x == count] for count in present]
        axes.boxplot(
            groups, positions=present, widths=0.55, showfliers=False, medianprops={"color": "black"}
        )
        axes.plot(present, y.mean() + slope * (present - x.mean()), "--", color=ORANGE)
        names = genotype_names(region)
        axes.set_xticks(
            present, [f"{names[count]}\nn = {(x == count).sum():,}" for count in present]
        )
        axes.set(xlabel=shorten(lead.lead_snp, _NAME_LETTERS), xlim=(-0.6, 2.6))
        axes.set_ylabel(f"{shorten(name, _NAME_LETTERS)}, adjusted expression")
        figures = f"{'Joint slope' if region.given else 'Slope'} {slope:.3g} (s.e. {error:.2g})"
        axes.set_title(f"{_subject(region).capitalize()}\n{figures}, {_p(p_value)}", fontsize=10)


def _subject(region: Region) -> str:
    if region.signal is None:
        return "no signal"
    return f"signal {region.signal}" + (", given the others" if region.given else "")


def _p(value: float) -> str:
    return f"p = {value:.2g}" if value >= MIN_P_VALUE else f"p < {MIN_P_VALUE}"
