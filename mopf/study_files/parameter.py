"""The parameter of a sweep: its values, and the places where `$name` stands for it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from mopf.errors import CaseError

MOST_VALUES = 10_000

_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_RANGE_KEYS = ("start", "stop", "count")


def name_of(sweep: Mapping[str, Any]) -> str:
    name = sweep.get("parameter", "").removeprefix("$")
    if not re.fullmatch(_NAME, name):
        raise CaseError(
            '[sweep] needs a name of letters, digits and underscores, as in parameter = "w"; '
            "$w then stands for it anywhere in the study"
        )
    return str(name)


def values_of(sweep: Mapping[str, Any]) -> list[Any]:
    keys = sweep.keys() - {"parameter"}
    if keys != {"values"} and keys - {"logarithmic"} != set(_RANGE_KEYS):
        raise CaseError("[sweep] needs either values, or else start, stop and count")
    count = len(sweep["values"]) if "values" in sweep else sweep["count"]
    if not 1 <= count <= MOST_VALUES:
        raise CaseError(f"[sweep] has {count} values; it takes from 1 to {MOST_VALUES:,}")
    if "values" in sweep:
        return list(sweep["values"])
    return _spaced(sweep["start"], sweep["stop"], count, sweep.get("logarithmic", False))


def _spaced(start: float, stop: float, count: int, logarithmic: bool) -> list[float]:
    if not np.isfinite(stop - start):
        raise CaseError("the start and stop of [sweep] must be finite")
    if logarithmic and min(start, stop) <= 0:
        raise CaseError("the start and stop of a logarithmic [sweep] must be above 0")
    values = (np.geomspace if logarithmic else np.linspace)(start, stop, count)
    return [float(f"{value:.12g}") for value in values]


def substituted(item: Any, name: str, value: Any) -> Any:
    """ "$name" by itself becomes the value; inside a longer text it becomes the value's text."""
    if isinstance(item, dict):
        return {key: substituted(part, name, value) for key, part in item.items()}
    if isinstance(item, list):
        return [substituted(part, name, value) for part in item]
    if not isinstance(item, str):
        return item
    if item.strip() == f"${name}":
        return value
    return re.sub(rf"\${name}\b", lambda _: str(value), item)
