"""A research kit for the AMES wholesale power market.

Each name is imported when it is first used, so a script waits only for the packages that it needs.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ameskit.forking import stop_solver_threads_before_forks
from ameskit.version import VERSION as __version__

if TYPE_CHECKING:
    from ameskit import plots
    from ameskit.analysis import measures
    from ameskit.analysis.comparison import compare
    from ameskit.analysis.convergence import convergence
    from ameskit.analysis.diagnosis import diagnose
    from ameskit.analysis.equilibrium import best_response, regret
    from ameskit.analysis.summary import summarize
    from ameskit.case import (
        LSE,
        Branch,
        Case,
        Commitment,
        Contract,
        GenCo,
        Learning,
        Limit,
        Link,
        Storage,
        TransmissionRight,
    )
    from ameskit.environments import market_env, trader_env
    from ameskit.errors import (
        CaseError,
        CaseWarning,
        FailedRunWarning,
        LearningWarning,
        SolverError,
        UnsolvedWarning,
    )
    from ameskit.formats.exports.tidy import export
    from ameskit.formats.load import load_case
    from ameskit.formats.matpower.reader import from_matpower
    from ameskit.formats.networks.pandapower import from_pandapower
    from ameskit.formats.networks.pypsa import from_pypsa
    from ameskit.formats.tables.attach import with_availability, with_demand
    from ameskit.formats.tables.plants import with_gencos
    from ameskit.learning.learners import (
        EpsilonGreedy,
        Exp3,
        Learner,
        QLearning,
        Random,
        RegretMatching,
        RothErev,
        VariantRothErev,
    )
    from ameskit.learning.stopping import Stop
    from ameskit.learning.view import View
    from ameskit.reporting import report, verdicts
    from ameskit.saving import open_result, save
    from ameskit.simulation.layout import hourly
    from ameskit.simulation.own_rules.offer import Offer
    from ameskit.simulation.run import clear, simulate
    from ameskit.study.cases import case_of
    from ameskit.study.sweep import sweep
    from ameskit.widgets import explore, interact
    from ameskit.workspace.publish import publish

_MODULES = {"measures": "analysis.measures", "plots": "plots"}
_LAYERS = (
    *("analysis", "case", "clearing", "compiled", "environments", "errors", "formats"),
    *("interrupt", "learning", "saving", "settlement", "simulation", "study"),
)
_NAMES = {
    "analysis.comparison": ("compare",),
    "analysis.convergence": ("convergence",),
    "analysis.diagnosis": ("diagnose",),
    "analysis.equilibrium": ("best_response", "regret"),
    "analysis.summary": ("summarize",),
    "case": (
        "LSE",
        "Branch",
        "Case",
        "Commitment",
        "Contract",
        "GenCo",
        "Learning",
        "Limit",
        "Link",
        "Storage",
        "TransmissionRight",
    ),
    "environments": ("market_env", "trader_env"),
    "errors": (
        "CaseError",
        "CaseWarning",
        "FailedRunWarning",
        "LearningWarning",
        "SolverError",
        "UnsolvedWarning",
    ),
    "formats.exports.tidy": ("export",),
    "formats.load": ("load_case",),
    "formats.matpower.reader": ("from_matpower",),
    "formats.networks.pandapower": ("from_pandapower",),
    "formats.networks.pypsa": ("from_pypsa",),
    "formats.tables.attach": ("with_availability", "with_demand"),
    "formats.tables.plants": ("with_gencos",),
    "learning.learners": (
        "EpsilonGreedy",
        "Exp3",
        "Learner",
        "QLearning",
        "Random",
        "RegretMatching",
        "RothErev",
        "VariantRothErev",
    ),
    "learning.stopping": ("Stop",),
    "learning.view": ("View",),
    "reporting": ("report", "verdicts"),
    "saving": ("open_result", "save"),
    "simulation.layout": ("hourly",),
    "simulation.own_rules.offer": ("Offer",),
    "simulation.run": ("clear", "simulate"),
    "study.cases": ("case_of",),
    "study.sweep": ("sweep",),
    "widgets": ("explore", "interact"),
    "workspace.publish": ("publish",),
}
__all__ = [
    "LSE",
    "Branch",
    "Case",
    "CaseError",
    "CaseWarning",
    "Commitment",
    "Contract",
    "EpsilonGreedy",
    "Exp3",
    "FailedRunWarning",
    "GenCo",
    "Learner",
    "Learning",
    "LearningWarning",
    "Limit",
    "Link",
    "Offer",
    "QLearning",
    "Random",
    "RegretMatching",
    "RothErev",
    "SolverError",
    "Stop",
    "Storage",
    "TransmissionRight",
    "UnsolvedWarning",
    "VariantRothErev",
    "View",
    "__version__",
    "best_response",
    "case_of",
    "clear",
    "compare",
    "convergence",
    "diagnose",
    "explore",
    "export",
    "from_matpower",
    "from_pandapower",
    "from_pypsa",
    "hourly",
    "interact",
    "load_case",
    "market_env",
    "measures",
    "open_result",
    "plots",
    "publish",
    "regret",
    "report",
    "save",
    "simulate",
    "summarize",
    "sweep",
    "trader_env",
    "verdicts",
    "with_availability",
    "with_demand",
    "with_gencos",
]


stop_solver_threads_before_forks()


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        globals()[name] = importlib.import_module(f"ameskit.{_MODULES[name]}")
        return globals()[name]
    for module, names in _NAMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"ameskit.{module}"), name)
            return globals()[name]
    if name in _LAYERS:  # Programs reach into these, and expect their modules to be loaded.
        for module in _NAMES.keys() - {"reporting", "widgets", "workspace.publish"}:
            importlib.import_module(f"ameskit.{module}")
        return importlib.import_module(f"ameskit.{name}")
    raise AttributeError(f"module 'ameskit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
