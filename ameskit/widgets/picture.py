"""A chart as an image in the panel, drawn again only when it would change."""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator
from matplotlib.transforms import Bbox, blended_transform_factory

from ameskit.errors import CaseError
from ameskit.plots.style import STYLE, Amounts
from ameskit.widgets import messages
from ameskit.widgets.canvas import Canvas, png

_DPI = 120


class Picture(widgets.VBox):
    """`margins` are inches to the left, below, to the right and above.

    A slider waits for this, so the margins are fixed where a layout engine would draw everything
    twice, and the axes and their ticks serve one chart after another.
    """

    def __init__(self, size: tuple[float, float], margins: tuple[float, ...]) -> None:
        self.image = widgets.Image(format="png", layout={"width": "100%", "margin": "0"})
        self.excuse = widgets.HTML()
        super().__init__([self.image, self.excuse])
        self.figure = Figure(size, _DPI, facecolor="white")
        self.figure.set_layout_engine("none")
        self._canvas = Canvas(self.figure)
        left, below, right, above = np.divide(margins, [*size, *size])
        self._box = Bbox.from_extents(left, below, 1 - right, 1 - above)
        self._subject: Any = None
        self._cursor: int | None = None
        self._pixels: Any = None

    def show(self, subject: Any, chart: Callable[[Axes], Any], cursor: int | None = None) -> None:
        """Draw `chart` unless `subject` is the one on show, and highlight the x of `cursor`."""
        if (subject, cursor) == (self._subject, self._cursor):
            return
        if subject != self._subject:
            try:
                self._pixels, self.excuse.value = self._draw(chart), ""
            except CaseError as error:
                self._pixels, self.excuse.value = None, messages.note(str(error))
        self._subject, self._cursor = subject, cursor
        self.image.layout.display = "none" if self._pixels is None else None
        if self._pixels is not None:
            self.image.value = png(self._highlighted(cursor))

    def _draw(self, chart: Callable[[Axes], Any]) -> Any:
        ax = self._blank_axes()
        chart(ax)
        if (legend := ax.get_legend()) and ax.axison:
            right = 0.98 - legend.get_window_extent(self._canvas).width / self.figure.bbox.width
            ax.set_position(Bbox.from_extents(self._box.x0, self._box.y0, right, self._box.y1))
        return self._canvas.pixels(self.figure, legend)

    def _blank_axes(self) -> Axes:
        if not self.figure.axes:
            with mpl.rc_context(STYLE):
                self.figure.add_axes(self._box.bounds)
        (ax,) = self.figure.axes
        inches = self.figure.dpi_scale_trans
        ax.xaxis.set_label_coords(0.5, 0.24, blended_transform_factory(ax.transAxes, inches))
        ax.yaxis.set_label_coords(0.2, 0.5, blended_transform_factory(inches, ax.transAxes))
        for artist in (*ax.lines, *ax.collections, *ax.patches, *ax.texts, ax.get_legend()):
            if artist is not None:
                artist.remove()
        ax.containers.clear()
        ax.relim()
        ax.set_position(self._box)
        ax.set_autoscale_on(True)
        ax.set_ymargin(0.05)
        ax.set_title("")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(AutoLocator())
            axis.set_major_formatter(Amounts())
        return ax

    def _highlighted(self, cursor: int | None) -> Any:
        (ax,) = self.figure.axes
        if cursor is None or not ax.get_xlim()[0] <= cursor <= ax.get_xlim()[1]:
            return self._pixels
        x, pixels = round(ax.transData.transform((cursor, 0))[0]), self._pixels.copy()
        rows = slice(len(pixels) - round(ax.bbox.y1), len(pixels) - round(ax.bbox.y0))
        strip = pixels[rows, x - 1 : x + 1, :3]
        strip[:] = strip * 0.6
        return pixels
