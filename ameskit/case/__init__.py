"""The input to everything else: a frozen, validated description of a market."""

from ameskit.case.case import Case
from ameskit.case.contracts import Contract, TransmissionRight
from ameskit.case.data import AMES_SEED, MAX_BUSES
from ameskit.case.fields import HOURS, Bools, Floats, Ints
from ameskit.case.learning import Learning
from ameskit.case.limit import Limit
from ameskit.case.linked_parts import Commitment, Link, Storage
from ameskit.case.parts import LSE, Branch, GenCo

__all__ = [
    "AMES_SEED",
    "HOURS",
    "LSE",
    "MAX_BUSES",
    "Bools",
    "Branch",
    "Case",
    "Commitment",
    "Contract",
    "Floats",
    "GenCo",
    "Ints",
    "Learning",
    "Limit",
    "Link",
    "Storage",
    "TransmissionRight",
]
