"""The values of a file. An object is written as {"_module": ..., "_class": ..., "_object": ...}."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from mopf.errors import CaseError

# A pandas DataFrame and a pandapower net, whose packages are optional.
Frame = Any
Net = Any

_NUMBERS = r"(u?int|float)\d*|(long)?double|u?longlong"
_SEQUENCES = ("array", "tuple", "set", "frozenset")
_CHARACTERISTICS = ("Characteristic", "SplineCharacteristic", "LogSplineCharacteristic")


@dataclass
class Unread:
    """Stands for a controller, or any other object that is not data."""

    class_name: str

    def __call__(self, _: object) -> NoReturn:
        raise CaseError(f"a characteristic of the class {self.class_name!r} cannot be read as data")


@dataclass
class Characteristic:
    """Points, and how to interpolate them. A logarithmic one has the logarithms as its points."""

    x_vals: Any
    y_vals: Any
    method: Any
    options: dict[str, Any]
    is_logarithmic: bool

    def __call__(self, x: float) -> Any:
        return 10 ** self._at(np.log10(x)) if self.is_logarithmic else self._at(x)

    def _at(self, x: float) -> Any:
        from scipy.interpolate import PchipInterpolator, interp1d

        points, option = (self.x_vals, self.y_vals), self.options.get
        if self.method is None:
            return np.interp(x, *points)
        if self.method == "Pchip":
            return PchipInterpolator(*points, extrapolate=option("extrapolate"))(x)
        if self.method != "interp1d":
            raise refusal(self.method, "a characteristic that interpolates by interp1d or Pchip")
        beyond = option("fill_value", "extrapolate")
        beyond = tuple(beyond) if isinstance(beyond, list) and len(beyond) == 2 else beyond
        raises = bool(option("bounds_error"))
        return interp1d(
            *points, option("kind", "quadratic"), bounds_error=raises, fill_value=beyond
        )(x)


def refusal(value: Any, wanted: str) -> CaseError:
    return CaseError(f"expected {wanted}, not {json.dumps(value, default=repr):.60}")


def parsed(text: str, where: str = "") -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = where or f"line {error.lineno}, column {error.colno}"
        raise CaseError(f"{place}: the JSON is damaged or cut short: {error.msg}") from None
    except ValueError:
        raise CaseError("a number has too many digits") from None


def class_of(value: Any) -> str:
    """The name that the file gives, or "" for what is not an object."""
    return str(value.get("_class", "")) if isinstance(value, dict) else ""


def content(value: dict[str, Any]) -> Any:
    """That of a table or of a class with attributes is JSON within a string."""
    inner = value.get("_object")
    return parsed(inner, f"in this {class_of(value):.40}") if isinstance(inner, str) else inner


def plain(value: Any) -> Any:
    """With numbers and lists in place of NumPy's and Python's classes."""
    if isinstance(value, list):
        return [plain(item) for item in value]
    if not isinstance(value, dict):
        return value
    if not (name := class_of(value)):
        return {key: plain(item) for key, item in value.items()}
    inner = value.get("_object")
    if name in ("bool", "bool_"):
        return inner in ("true", True)
    if re.fullmatch(_NUMBERS, name):
        return float(inner) if inner in ("nan", "inf", "-inf") else plain(inner)
    if name in _SEQUENCES or name.endswith("Index"):
        return plain(inner)
    if name == "Series" and isinstance(series := content(value), dict):
        return plain(series.get("data", [*series.values()]))
    if name in _CHARACTERISTICS and str(value.get("_module")).startswith("pandapower."):
        return _characteristic(name, plain(content(value)))
    return Unread(name)


def _characteristic(name: str, fields: Any) -> Characteristic:
    """Older splines have their options among their attributes."""
    if not isinstance(fields, dict) or not isinstance(fields.get("kwargs", {}), dict):
        raise refusal(fields, "the attributes of a characteristic")
    x, y = (fields.get(key, fields.get(f"_{key}")) for key in ("x_vals", "y_vals"))
    method = None if name == "Characteristic" else fields.get("interpolator_kind", "interp1d")
    return Characteristic(x, y, method, fields.get("kwargs", fields), name.startswith("Log"))
