"""What the plots have in common."""

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

BLUE, ORANGE, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#8C8C8C"
KINDS = {"trans": BLUE, "unknown": GREY, "cis": ORANGE}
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


def nothing(axes: Axes, message: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, message, ha="center", va="center", color=GREY, transform=axes.transAxes)


def plain_log_ticks(axis: Axis) -> None:
    """Call once the limits are known. The default labels need mathtext, which is off."""
    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=12))
    axis.set_major_formatter(
        FuncFormatter(lambda v, _: f"{v:,.0f}" if 1e3 <= v < 1e7 else f"{v:g}")
    )
    axis.set_minor_formatter(NullFormatter())
