"""The explorer: one panel in which to run a market by hand."""

from ameskit.widgets.explorer import Explorer, explore

__all__ = ["Explorer", "explore"]
