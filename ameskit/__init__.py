"""A research kit for the AMES wholesale power market."""

from ameskit.case import LSE, Branch, Case, GenCo, Learning
from ameskit.errors import CaseError, CaseWarning, SolverError, UnsolvedWarning

__all__ = [
    "LSE",
    "Branch",
    "Case",
    "CaseError",
    "CaseWarning",
    "GenCo",
    "Learning",
    "SolverError",
    "UnsolvedWarning",
]
