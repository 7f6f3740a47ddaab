"""The keys of a study file, and the kind of value that each takes."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mopf._choices import (
    FLOW_LIMITS,
    FREE_GROUPS,
    HELD_GROUPS,
    LINEAR_SOLVERS,
    ORDERINGS,
    TABLE_FORMATS,
)
from mopf._files import errors_naming
from mopf._spelling import hint
from mopf.case.edits import LIMITS
from mopf.errors import CaseError
from mopf.expressions.parser import parse_index, parse_limit
from mopf.fronts.choice import Choice
from mopf.fronts.generate import METHODS
from mopf.report.bulk import checked_points
from mopf.study_files.sensitivities import parse_sensitivity

VERSION = 1

Kind = Callable[[Any], Any]


def _refusal(value: Any, wanted: str) -> CaseError:
    written = json.dumps(value, default=str, ensure_ascii=False)
    return CaseError(f"expected {wanted}, not {written:.60}")


def _check_unquoted(value: Any) -> None:
    if isinstance(value, str) and re.fullmatch(
        r"true|false|[-+]?\d+(\.\d+)?([eE][-+]?\d+)?", value
    ):
        raise CaseError(f'"{value:.60}" in quotes is text; write {value:.60} without the quotes')


def _number(value: Any) -> float:
    _check_unquoted(value)
    is_number = type(value) is float or (type(value) is int and abs(value) < sys.float_info.max)
    if not is_number or value != value:
        raise _refusal(value, "a number")
    return float(value)


def _factor(value: Any) -> float:
    if not 0 <= _number(value) <= sys.float_info.max:
        raise _refusal(value, "a number from 0 up")
    return float(value)


def _count(value: Any) -> int:
    _check_unquoted(value)
    if type(value) not in (int, float) or not 0 <= value < 2**53 or value != int(value):
        raise _refusal(value, "a whole number from 0 up")
    return int(value)


def _flag(value: Any) -> bool:
    _check_unquoted(value)
    if not isinstance(value, bool):
        raise _refusal(value, "true or false")
    return value


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise _refusal(value, "text in quotes")
    return value.strip()


def _one_of(names: Sequence[str]) -> Kind:
    def check(value: Any) -> str:
        if _text(value) not in names:
            raise CaseError(f"{value!r} is not known; {hint(value, names)}")
        return _text(value)

    return check


def _list_of(kind: Kind) -> Kind:
    """One item may stand without its brackets."""
    return lambda value: [kind(item) for item in (value if isinstance(value, list) else [value])]


def _key(key: str) -> int | str:
    return int(key) if key.isdecimal() and len(key) <= 15 else key


def _element(value: Any) -> Any:
    """A row, a name, or a pair such as [6, 9] or ["line", 4]."""
    if isinstance(value, list) and len(value) == 2:
        return tuple(_text(part) if isinstance(part, str) else _count(part) for part in value)
    return _text(value) if isinstance(value, str) else _count(value)


def _by_element(kind: Kind) -> Kind:
    """One value for all, or a table by element."""

    def check(value: Any) -> Any:
        if not isinstance(value, dict):
            return kind(value)
        return {_key(key): kind(item) for key, item in value.items()}

    return check


def _range(value: Any) -> list[float]:
    if not isinstance(value, list) or len(value) not in (2, 3):
        raise _refusal(value, "[min, max] or [min, max, step]")
    return [_number(item) for item in value]


def _rows(value: Any) -> Any:
    if isinstance(value, str) and value != "all":
        raise _refusal(value, '"all" or a list of rows')
    return value if value == "all" else _list_of(_element)(value)


def _numbers(value: Any) -> Any:
    """One for all, a list with one for each, or a table for some."""
    return _list_of(_number)(value) if isinstance(value, list) else _by_element(_number)(value)


def _zones(value: Any) -> Any:
    if not isinstance(value, list) or not value or not all(isinstance(x, list) for x in value):
        raise _refusal(value, "a list of generators for each zone, as in [[1, 2], [3, 4]]")
    return {zone: _list_of(_element)(units) for zone, units in enumerate(value, 1)}


def _signed_branch(value: Any) -> Any:
    return -_count(-value) if type(value) in (int, float) and value < 0 else _element(value)


def _ends(value: Any) -> list[float]:
    if not isinstance(value, list) or len(value) != 2:
        raise _refusal(value, "[min, max]")
    return [_number(item) for item in value]


def _by_interface(kind: Kind, example: str) -> Kind:
    def check(value: Any) -> Any:
        if not isinstance(value, dict):
            raise _refusal(value, f"a table by interface number, as in {{ 1 = {example} }}")
        return _by_element(kind)(value)

    return check


def _storage_unit(value: Any) -> Any:
    """`with_storage` knows the names of the columns."""
    if not isinstance(value, dict):
        raise _refusal(value, "a table for each unit, under the heading [[storage]]")
    return {key: (_element if key == "bus" else _number)(item) for key, item in value.items()}


def _index(value: Any) -> Any:
    return parse_index(_text(value))


TOP: Mapping[str, Kind] = {
    "version": _count,
    "case": _text,
    "profiles": _text,
    "objective": _index,
    "limits": _list_of(lambda value: parse_limit(_text(value))),
    "sensitivities": _list_of(lambda value: parse_sensitivity(_text(value))),
    "storage": _list_of(_storage_unit),
}
TABLES: Mapping[str, Mapping[str, Kind]] = {
    "changes": {
        "costs": _text,
        "load_scale": _by_element(_factor),
        "flow_limit": _one_of(FLOW_LIMITS),
        "branches_out": _list_of(_element),
        "generators_out": _list_of(_element),
        "dclines_out": _list_of(_element),
        "own_storage": _flag,
        **dict.fromkeys(LIMITS, _by_element(_number)),
    },
    "controls": {
        **dict.fromkeys(FREE_GROUPS, _by_element(_range)),
        "hold": _list_of(_one_of(HELD_GROUPS)),
        "discrete": _flag,
    },
    "reserves": {
        "on": _flag,
        "zones": _zones,
        **dict.fromkeys(("requirement", "cost", "quantity"), _numbers),
    },
    "interfaces": {
        "on": _flag,
        "branches": _by_interface(_list_of(_signed_branch), "[2, 3, -6]"),
        "limits": _by_interface(_ends, "[-50, 120]"),
    },
    "security": {
        "branches": _rows,
        "generators": _rows,
        "redispatch": _number,
        "voltage_band": _number,
        "skip_unsurvivable": _flag,
    },
    "solver": {
        "tol": _number,
        "max_iterations": _count,
        "linear_solver": _one_of(LINEAR_SOLVERS),
        "ordering": _one_of(tuple(ORDERINGS)),
        "time_limit": _factor,
        **dict.fromkeys(("starts", "seed", "workers"), _count),
    },
    "front": {
        "indices": _list_of(_index),
        "points": _count,
        "method": _one_of(tuple(METHODS)),
        "workers": _count,
        "choose": lambda value: Choice.parse(
            value if isinstance(value, str) else str(_count(value))
        ),
    },
    "contingencies": {"branches": _rows, "generators": _rows, "optimum": _flag, "workers": _count},
    "ramps": dict.fromkeys(("per_hour", "share"), _numbers),
    "schedule": {"cyclic": _flag, "initial_dispatch": _numbers},
    "output": {"format": _one_of(TABLE_FORMATS), "points": checked_points},
    "batch": {"workers": _count},
    "sweep": {
        "parameter": _text,
        "values": _list_of(lambda value: value),
        "start": _number,
        "stop": _number,
        "count": _count,
        "logarithmic": _flag,
    },
}


def checked(document: Mapping[str, Any]) -> dict[str, Any]:
    """The document with each value as the study takes it."""
    return {
        key: checked_table(key, value) if key in TABLES else _checked_value("", key, value)
        for key, value in document.items()
    }


def checked_table(name: str, table: Any) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise CaseError(f"{name} must be one table, under the heading [{name}]")
    return {key: _checked_value(name, key, value) for key, value in table.items()}


def _checked_value(table: str, key: str, value: Any) -> Any:
    kinds = TABLES[table] if table else TOP
    if key not in kinds:
        where = f" in [{table}]" if table else ""
        raise CaseError(f"unknown key {key!r}{where}; {_advice(table, key)}")
    with errors_naming(f"{table}.{key}" if table else key):
        return kinds[key](value)


def _advice(table: str, key: str) -> str:
    if key in TOP:
        return "it belongs at the top of the file, before any [table]"
    if homes := [f"[{home}]" for home, kinds in TABLES.items() if key in kinds]:
        return f"it belongs in {' or '.join(homes)}"
    return hint(key, TABLES[table] if table else [*TOP, *TABLES])


def check_version(document: Mapping[str, Any]) -> None:
    """Before any other key, as a later version may have keys that are unknown here."""
    if "version" not in document:
        raise CaseError(f"a study file starts with its format version: version = {VERSION}")
    version = _checked_value("", "version", document["version"])
    if version != VERSION:
        raise CaseError(f"the format version is {version}, and this mopf reads version {VERSION}")
