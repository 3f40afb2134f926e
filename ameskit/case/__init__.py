"""The input to everything else: a frozen, validated description of a market."""

from ameskit.case.case import Case
from ameskit.case.data import AMES_SEED, MAX_BUSES
from ameskit.case.fields import HOURS, Floats, Ints
from ameskit.case.parts import LSE, Branch, GenCo, Learning

__all__ = [
    "AMES_SEED",
    "HOURS",
    "LSE",
    "MAX_BUSES",
    "Branch",
    "Case",
    "Floats",
    "GenCo",
    "Ints",
    "Learning",
]
