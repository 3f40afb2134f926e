"""The house style. It is in force only while a chart is drawn, so `rcParams` never change."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from ameskit.errors import CaseError

INK, GREY, PALE = "#222222", "#8a8a8a", "#cfcfcf"
ALERT = "#D55E00"
GENCOS, LSES, ISO = "#4477AA", "#44AA99", "#AA3377"

# Okabe and Ito's colours, with three of Paul Tol's; then Tol's muted scheme.
AGENT_COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9"),
    *("#D55E00", "#332288", "#DDCC77", "#882255", "#999933"),
)
GRID_COLOURS = (
    *("#332288", "#CC6677", "#117733", "#DDAA33", "#66AADD"),
    *("#882255", "#44AA99", "#999933", "#AA4499", "#664422"),
)

STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "text.color": INK,
    "text.usetex": False,
    "text.parse_math": True,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=AGENT_COLOURS),
    "axes.facecolor": "white",
    "axes.titlesize": 10,
    "axes.titlelocation": "center",
    "axes.titley": 1.0,
    "axes.labelsize": 9,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.6,
}

_NO_WIDTH = "\N{ZERO WIDTH SPACE}"
_OF_SUBPLOTS = (
    *("sharex", "sharey", "squeeze", "width_ratios", "height_ratios"),
    *("subplot_kw", "gridspec_kw"),
)


class Look(NamedTuple):
    """How one agent, bus or branch is drawn."""

    colour: str
    dashes: Any = "-"
    hatch: str | None = None
    marker: str = "o"


def look(position: int, colours: tuple[str, ...] = AGENT_COLOURS) -> Look:
    """The look of a case's n-th item. Dashes and hatching tell apart those that share a colour."""
    turn, place = divmod(position, len(colours))
    dashes = ("-", (0, (4, 1)), (0, (1, 1)), (0, (4, 1, 1, 1)))[turn % 4]
    hatch = (None, "////", "....", "\\\\\\\\")[turn % 4]
    return Look(colours[place], dashes, hatch, "os^Dv"[position % 5])


def literal(text: object) -> str:
    """Text that matplotlib neither typesets as mathematics nor leaves out of a legend."""
    escaped = str(text).replace("$", r"\$")
    return _NO_WIDTH + escaped if escaped.startswith("_") else escaped


def as_written(text: str) -> str:
    """The inverse of `literal`."""
    return text.removeprefix(_NO_WIDTH).replace(r"\$", "$")


class Amounts(ScalarFormatter):
    """Tick labels in full, with thousands separated, and with no offset to overlook."""

    def __init__(self) -> None:
        super().__init__(useOffset=False, useMathText=False, usetex=False)
        self.set_scientific(False)

    def __call__(self, x: float, pos: int | None = None) -> str:
        text = super().__call__(x, pos)
        decimals = len(text.partition(".")[2])
        return self.fix_minus(f"{x:,.{decimals}f}") if text and abs(x) >= 1000 else text


class HouseAxes(Axes):
    """Axes on which a title or a legend that is added later has the house style too."""

    def set_title(self, *args: Any, **kwargs: Any) -> Any:
        with mpl.rc_context(STYLE):
            return super().set_title(*args, **kwargs)

    def legend(self, *args: Any, **kwargs: Any) -> Any:
        with mpl.rc_context(STYLE):
            return super().legend(*args, **kwargs)


def figure(nrows: int = 1, ncols: int = 1, **subplots_kwargs: Any) -> tuple[Figure, Any]:
    """`plt.subplots` in the house style, with constrained layout and a size to suit the panels."""
    import matplotlib.pyplot as plt

    inner = {key: subplots_kwargs.pop(key) for key in _OF_SUBPLOTS if key in subplots_kwargs}
    if not inner.get("subplot_kw"):
        inner["subplot_kw"] = {"axes_class": HouseAxes}
    size = (6.4 if ncols == 1 else 5.2 * ncols, 3.5 if nrows == 1 else 3.0 * nrows)
    outer: dict[str, Any] = {"figsize": size, "layout": "constrained"} | subplots_kwargs
    # The first figure starts Jupyter's backend, whose settings an rc_context would undo.
    fig = plt.figure(**outer)
    with mpl.rc_context(STYLE):
        axes = fig.subplots(nrows, ncols, **inner)
        for ax in fig.axes:
            _dress(ax)
    return fig, axes


@contextmanager
def panel(ax: Axes | None, **figure_kwargs: Any) -> Iterator[Axes]:
    """The given axes, or those of a new figure, with the house style in force."""
    if ax is None:
        ax = figure(**figure_kwargs)[1]
    if not isinstance(ax, Axes):
        raise CaseError(f"ax: must be one matplotlib Axes, not {ax!r:.80}; give options by name")
    with mpl.rc_context(STYLE):
        if not getattr(ax, "_ameskit_dressed", False):
            _dress(ax)
        yield ax


def _dress(ax: Any) -> None:
    for side, spine in ax.spines.items():
        spine.set(visible=side not in ("top", "right"), color=GREY, linewidth=0.8)
    ax.tick_params(color=GREY, labelcolor=INK, labelsize=8, length=3)
    ax.grid(axis="y", color="#ebebeb", linewidth=0.7)
    ax.set_axisbelow(True)
    if type(ax.yaxis.get_major_formatter()) is ScalarFormatter:
        ax.yaxis.set_major_formatter(Amounts())
        ax.yaxis.isDefault_majfmt = True  # Dates and categories may still bring their own.
    ax._ameskit_dressed = True
