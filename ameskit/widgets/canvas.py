"""A figure's pixels, quickly. Most of a chart's time goes on text, and most of that recurs."""

import struct
import zlib
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend

_REMEMBERED = 2000


class Canvas(RendererAgg):
    """A renderer that keeps the pixels of each piece of text, and of the last legend."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(round(figure.bbox.width), round(figure.bbox.height), figure.dpi)
        self._stamps: dict[Any, Any] = {}
        self._legend: tuple[list[str], Any] = ([], None)

    def pixels(self, figure: Figure, legend: Legend | None) -> Any:
        """By [row, column, RGBA]. The legend must lie clear of all else, and look as it reads."""
        self.clear()
        labels = [text.get_text() for text in legend.get_texts()] if legend else []
        known = labels == self._legend[0]
        if legend and known:
            legend.set_visible(False)
        figure.draw(self)
        if legend and known:
            self.restore_region(self._legend[1])
        elif legend:
            self._legend = labels, self.copy_from_bbox(legend.get_window_extent(self))
        return np.array(self.buffer_rgba())

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        key = s, hash(prop), angle, tuple(gc.get_rgb())
        if key not in self._stamps:
            if len(self._stamps) >= _REMEMBERED:
                self._stamps.clear()
            reach = int(max(self.get_text_width_height_descent(s, prop, ismath))) + 8
            sheet = RendererAgg(2 * reach, 2 * reach, self.dpi)
            pen = sheet.new_gc()
            pen.set_foreground(gc.get_rgb())
            sheet.draw_text(pen, reach, reach, s, prop, angle, ismath)
            ink = np.asarray(sheet.buffer_rgba())[::-1]
            rows, columns = (np.flatnonzero(ink[..., 3].any(axis)) for axis in (1, 0))
            if not len(rows):
                return
            stamp = ink[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].copy()
            self._stamps[key] = columns[0] - reach, rows[0] - reach, stamp
        right, up, stamp = self._stamps[key]
        self.draw_image(gc, round(x) + right, round(self.height - y) + up, stamp)


def png(rgba: Any) -> bytes:
    """Pixels as PNG. Choosing a filter for each row is what makes other writers slower."""
    high, wide, _ = rgba.shape
    rows = np.pad(rgba.reshape(high, -1), ((0, 0), (1, 0)))
    header = struct.pack(">IIBBBBB", wide, high, 8, 6, 0, 0, 0)
    chunks = (b"IHDR" + header, b"IDAT" + zlib.compress(rows.tobytes(), 1), b"IEND")
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
