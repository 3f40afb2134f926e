"""A digest of a user's learners or rules, the same in every process while their code is."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from ameskit.case.frozen import Frozen
from ameskit.simulation.own_rules.offer import Offer

_PLAIN = (str, bytes, int, float, complex, type(None), np.generic, Frozen, range, Offer)


def fingerprint(learner: Any) -> str:
    """Covers code, defaults, class attributes, closures and the globals that the code names."""
    return hashlib.sha256(repr(_essence(learner, [])).encode()).hexdigest()[:16]


def rules_fingerprint(book: Mapping[str, Sequence[Any]]) -> str:
    """Covers each rule's class, and its attributes, which are its settings."""
    return fingerprint({name: [*map(_class_and_state, rules)] for name, rules in book.items()})


def _class_and_state(rule: Any) -> Any:
    slots = {name: getattr(rule, name, None) for name in getattr(rule, "__slots__", ())}
    return type(rule), getattr(rule, "__dict__", slots), rule if isinstance(rule, tuple) else ()


def _essence(value: Any, seen: list[Any]) -> Any:
    if isinstance(value, _PLAIN):
        return repr(value)
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return sorted((str(key), repr(_essence(item, seen))) for key, item in value.items())
    if isinstance(value, list | tuple):
        return [_essence(item, seen) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(repr(_essence(item, seen)) for item in value)
    if any(value is other for other in seen):
        return "again"
    return _essence(_parts(value), [*seen, value])


def _parts(value: Any) -> Any:
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, staticmethod | classmethod | property):
        return value.fget if isinstance(value, property) else value.__func__
    if not isinstance(value, type | FunctionType):
        own = getattr(value, "__dict__", {}) if callable(value) else {}
        return type(value).__name__, {k: v for k, v in own.items() if isinstance(v, _PLAIN)}
    if value.__module__.partition(".")[0] in ("ameskit", "builtins", "numpy", "scipy", "typing"):
        return value.__qualname__
    if isinstance(value, type):
        members = vars(value).items()
        return value.__bases__, {k: v for k, v in members if callable(v) or not k.startswith("__")}
    named = {name: value.__globals__.get(name) for name in value.__code__.co_names}
    # A global list or dict is as likely to be a log that the learner writes as a setting.
    fixed = {k: v for k, v in named.items() if not isinstance(v, list | dict | set)}
    closure = [cell.cell_contents for cell in value.__closure__ or ()]
    closure = [item for item in closure if not isinstance(item, list | dict | set)]
    return value.__code__, value.__defaults__, value.__kwdefaults__, closure, fixed
