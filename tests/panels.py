"""Reading what a panel shows."""

import html
import re

import numpy as np

import ameskit as ak


def text(widget):
    return html.unescape(re.sub("<[^>]*>", "", widget.value))


def chart(panel):
    return panel.tabs.children[panel.tabs.selected_index]


def drawn(picture, series):
    table = ak.plots.figure_data(picture.figure)
    return table[table.series == series]


def sent(numbers, name):
    """One of the arrays that the map was given, by [hour, ·]."""
    return np.frombuffer(numbers[name], "<f4").reshape(24, -1)
