"""Panels for Jupyter: the explorer, and charts with controls."""

from ameskit.widgets.explorer import Explorer, explore
from ameskit.widgets.interaction import interact

__all__ = ["Explorer", "explore", "interact"]
