"""The indices by name, and the arguments that an expression may give them."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from mopf import indices, targets
from mopf._choices import INDEX_NAMES
from mopf._spelling import hint
from mopf.errors import CaseError
from mopf.indices import Index

Made = TypeVar("Made")

_NUMBER, _NAME, _LIST, _TABLE = (
    "a number",
    "a name",
    "a list such as [1, 2]",
    "a table such as {1: 2.5}",
)
_KINDS = {float: _NUMBER, int: _NUMBER, str: _NAME, list: _LIST, dict: _TABLE}
_ACCEPTED = {
    "target": (_NUMBER, _NAME, _LIST, _TABLE),
    "weights": (_NUMBER, _NAME, _LIST, _TABLE),
    "buses": (_NAME, _LIST),
    "coefficients": (_LIST,),
    "direction": (_LIST, _TABLE),
    "schedule": (_TABLE,),
    "branches": (_LIST, _NUMBER, _NAME),
    **dict.fromkeys(("pg", "qg", "vm", "va"), (_TABLE, _LIST, _NUMBER)),
}
_PYTHON_ONLY = {"index", "start"}
_DEFAULTS = {
    "active-deviation": {"target": "case"},
    "reactive-deviation": {"target": "midrange"},
    "redispatch-cost": {"target": "case"},
}
_EXAMPLES = {
    "interchange-deviation": "interchange-deviation({1: 200, 2: -200})",
    "interface-flow": "interface-flow([2, 3, -6])",
    "linear": "linear(pg={1: 1, 3: -1})",
    "soft-limit": "soft-limit(loss, weight=40)",
}


def hyphenated(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|_", "-", name).lower()


INDICES: Mapping[str, type[Index]] = {
    hyphenated(name): getattr(targets if name in targets.__all__ else indices, name)
    for name in sorted([*indices.__all__, *targets.__all__])
    if hyphenated(name) in INDEX_NAMES
}


def call(
    name: str, maker: Callable[..., Made], positional: Sequence[Any], named: Mapping[str, Any]
) -> Made:
    """`maker` with the arguments of an expression, or an error that says which is wrong."""
    parameters = {
        key: parameter
        for key, parameter in inspect.signature(maker).parameters.items()
        if key not in _PYTHON_ONLY
    }
    if not parameters and (positional or named):
        raise CaseError(f"{name} takes no arguments")
    if len(positional) > len(parameters):
        raise CaseError(f"too many arguments: {name} takes {', '.join(parameters)}")
    given = dict(zip(parameters, positional, strict=False))
    for key, value in named.items():
        if key not in parameters:
            raise CaseError(f"{name} has no argument {key!r}; {hint(key, parameters)}")
        if key in given:
            raise CaseError(f"{name} is given its {key} twice")
        given[key] = value
    arguments = _DEFAULTS.get(name, {}) | given
    for key, parameter in parameters.items():
        if key in arguments:
            _check_kind(name, key, arguments[key])
        elif parameter.default is parameter.empty:
            raise CaseError(f"{name} needs its {key}, as in {_EXAMPLES[name]}")
    if name == "linear" and not arguments:
        raise CaseError(f"{name} needs its coefficients, as in {_EXAMPLES[name]}")
    return maker(**arguments)


def _check_kind(name: str, key: str, value: Any) -> None:
    accepted = _ACCEPTED.get(key, (_NUMBER,))
    if _KINDS[type(value)] not in accepted:
        raise CaseError(f"the {key} of {name} must be {' or '.join(accepted)}, not {value!r}")
    if (
        key not in ("buses", "branches")
        and isinstance(value, list)
        and any(isinstance(x, str | tuple) for x in value)
    ):
        raise CaseError(f"the {key} of {name} must be a list of numbers, not {value!r}")
    rows = [row for row in value if isinstance(row, list)] if isinstance(value, list) else []
    if rows and key != "coefficients":
        raise CaseError(f"the {key} of {name} must be a list of numbers, not of lists")
    if rows and (len(rows) < len(value) or len(set(map(len, rows))) > 1):
        raise CaseError(f"the rows of the {key} of {name} must be of one length")
