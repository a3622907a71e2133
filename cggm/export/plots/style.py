"""The colours, matplotlib settings and helpers that the plots share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

BLUE, ORANGE, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#8C8C8C"
DOUBTFUL_OPACITY = 0.16
KIND_COLOURS = {"trans": BLUE, "unknown": GREY, "cis": ORANGE}
STYLE = {
    "savefig.dpi": 150,
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a name is just a $
    "text.usetex": False,
    "pdf.fonttype": 42,
}
_PLACING_TABLES = ["GDEF", "GPOS", "GSUB", "MATH", "kern"]


@contextmanager
def lean_fonts() -> Iterator[None]:
    """Leave a font's rules for placing glyphs out of a PDF, whose glyphs are placed already.

    Cutting those down takes half of a PDF's time, and matplotlib has no setting for it.
    """
    from fontTools.subset import Options

    dropped = getattr(Options, "_drop_tables_default", [])
    dropped += _PLACING_TABLES
    try:
        yield
    finally:
        del dropped[-len(_PLACING_TABLES) :]


def show_message(axes: Axes, message: str) -> None:
    """Replace a panel by a message that says why it is empty."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, message, ha="center", va="center", color=GREY, transform=axes.transAxes)


def legend_below(figure: Figure, columns: int = 6, **options: Any) -> None:
    """Add one legend for all the panels, below them, where it can cover nothing."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        options = {"ncols": columns, "fontsize": 9} | options
        figure.legend(entries.values(), entries, loc="outside lower center", **options)


def plain_log_ticks(axis: Axis) -> None:
    """Label a log axis with plain numbers. Call it once the axis limits are known.

    The default labels need mathtext, which the style turns off.
    """
    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=12))
    axis.set_major_formatter(
        FuncFormatter(lambda v, _: f"{v:,.0f}" if 1e3 <= v < 1e7 else f"{v:g}")
    )
    axis.set_minor_formatter(NullFormatter())
