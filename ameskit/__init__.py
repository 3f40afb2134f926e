"""A research kit for the AMES wholesale power market."""

from ameskit.case import LSE, Branch, Case, GenCo, Learning
from ameskit.errors import CaseError, CaseWarning, SolverError, UnsolvedWarning
from ameskit.formats.load import load_case
from ameskit.formats.matpower import from_matpower
from ameskit.learning.learners import EpsilonGreedy, Exp3, Learner, RothErev, VariantRothErev
from ameskit.learning.stopping import Stop
from ameskit.simulation.layout import hourly
from ameskit.simulation.run import clear, simulate
from ameskit.storage import open_result, save
from ameskit.version import VERSION as __version__

__all__ = [
    "LSE",
    "Branch",
    "Case",
    "CaseError",
    "CaseWarning",
    "EpsilonGreedy",
    "Exp3",
    "GenCo",
    "Learner",
    "Learning",
    "RothErev",
    "SolverError",
    "Stop",
    "UnsolvedWarning",
    "VariantRothErev",
    "__version__",
    "clear",
    "from_matpower",
    "hourly",
    "load_case",
    "open_result",
    "save",
    "simulate",
]
