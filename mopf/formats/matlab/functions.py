"""The MATLAB functions that a case may call. Each takes the budget, then its arguments."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from mopf.case.mat_writer import is_sparse
from mopf.formats.matlab import sparse
from mopf.formats.matlab.operations import elementwise, real
from mopf.formats.matlab.values import (
    STEP_COST,
    Budget,
    Unsupported,
    Value,
    array,
    is_cell,
    matrix,
    numeric,
    scalar,
)

Function = Callable[..., Value]

_KEEP_SPARSE = {"size", "numel", "length", "isempty", "struct"}


def call(function: Function, name: str, arguments: list[Value], budget: Budget) -> Value:
    """The function's value, or a tuple if it has several."""
    try:
        _signature(function).bind(budget, *arguments)
    except TypeError:
        raise Unsupported(f"mopf does not know {name} with {len(arguments)} arguments") from None
    if name not in _KEEP_SPARSE and (name, len(arguments)) != ("sparse", 1):
        arguments = [sparse.full(budget, argument) for argument in arguments]
    budget.spend(sum(argument.size for argument in arguments if isinstance(argument, np.ndarray)))
    return function(budget, *arguments)


_signature = cache(inspect.signature)


def _each(function: Callable[..., NDArray]) -> Function:
    return lambda _, x: real(function(numeric(x)), numeric(x))


def _pairwise(function: Callable[..., NDArray]) -> Function:
    return lambda budget, a, b: elementwise(function, numeric(a), numeric(b), budget)


def _shape(budget: Budget, rows: Value, columns: Value) -> tuple[int, int]:
    if columns is not None:
        sides = [scalar(rows), scalar(columns)]
    else:
        sides = numeric(rows).ravel()[:3].tolist() if rows is not None else [1.0]
    if len(sides) not in (1, 2) or not all(side.is_integer() for side in sides):
        raise Unsupported("a size is one or two whole numbers")
    return budget.allow(max(sides[0], 0), max(sides[-1], 0))


def _filled(value: float) -> Function:
    return lambda budget, rows=None, columns=None: np.full(_shape(budget, rows, columns), value)


def _repmat(budget: Budget, value: Value, rows: Value, columns: Value = None) -> NDArray:
    down, across = _shape(budget, rows, columns)
    budget.allow(down * len(array(value)), across * value.shape[1])
    return np.tile(value, (down, across))


def _sides(value: Value) -> tuple[int, ...]:
    if isinstance(value, str):
        return (1, len(value)) if value else (0, 0)
    if is_sparse(value):
        return value.shape
    return (1, 1) if isinstance(value, dict) else array(value).shape


def _axis(dimension: Value) -> int:
    if scalar(dimension) not in (1, 2):
        raise Unsupported("a table has the dimensions 1 and 2")
    return int(scalar(dimension)) - 1


def _size(_: Budget, value: Value, dimension: Value = None) -> NDArray:
    sides = np.array([_sides(value)], dtype=float)
    return sides if dimension is None else sides[:, [_axis(dimension)]]


def _reduction(function: Callable[..., NDArray]) -> Function:
    def reduce(_: Budget, value: Value, dimension: Value = None) -> NDArray:
        table = numeric(value)
        if dimension is None and (len(table) == 1 or table.shape == (0, 0)):
            return function(table, axis=None, keepdims=True)
        return function(table, axis=0 if dimension is None else _axis(dimension), keepdims=True)

    return reduce


def _extreme(function: np.ufunc) -> Function:
    def extreme(budget: Budget, a: Value, b: Value = None) -> NDArray:
        if b is not None:
            return _pairwise(function)(budget, a, b)
        return _reduction(function.reduce)(budget, a) if array(a).size else np.empty((0, 0))

    return extreme


def _mod(a: NDArray, b: NDArray) -> NDArray:
    return np.where(b == 0, a, np.mod(a, b))


def _find(_: Budget, value: Value) -> NDArray:
    places = np.flatnonzero(numeric(value).T) + 1.0
    return places[None] if len(value) == 1 else places[:, None]


def _char(budget: Budget, codes: Value) -> str:
    if isinstance(codes, str):
        return codes
    budget.spend(STEP_COST * numeric(codes).size)
    if len(codes) > 1 or not all(0 <= code <= sys.maxunicode for code in codes.flat):
        raise Unsupported("char takes a row of character codes")
    return "".join(chr(int(code)) for code in codes.flat)


def _struct(_: Budget, *arguments: Value) -> dict[str, Value]:
    names, values = arguments[::2], arguments[1::2]
    if len(names) != len(values) or not all(isinstance(name, str) for name in names):
        raise Unsupported("struct takes pairs of a name and a value")
    if any(is_cell(value) and value.size != 1 for value in values):
        raise Unsupported("mopf does not know arrays of structs")
    return {n: v[0, 0] if is_cell(v) else v for n, v in zip(names, values, strict=True)}


def _isfield(_: Budget, struct: Value, name: Value) -> NDArray:
    if not isinstance(name, str):
        raise Unsupported("isfield takes one name")
    return matrix(isinstance(struct, dict) and name in struct)


def _rmfield(budget: Budget, struct: Value, name: Value) -> dict[str, Value]:
    if not _isfield(budget, struct, name).item():
        raise Unsupported(f"there is no field {name}")
    budget.spend(len(struct))
    return {key: value for key, value in struct.items() if key != name}


def _strcmp(budget: Budget, a: Value, b: Value) -> NDArray:
    texts, text = (b, a) if is_cell(b) else (a, b)
    if not isinstance(text, str):
        raise Unsupported("strcmp takes a text and a text or cell array")
    if not is_cell(texts):
        return matrix(isinstance(texts, str) and texts == text)
    budget.spend(STEP_COST * texts.size)
    same = [isinstance(item, str) and item == text for item in texts.flat]
    return np.array(same, dtype=bool).reshape(texts.shape)


FUNCTIONS: dict[str, Function] = {
    **{name: _each(getattr(np, name)) for name in ("abs", "sign", "sqrt", "exp", "log", "log10")},
    **{name: _each(getattr(np, name)) for name in ("sin", "cos", "tan", "deg2rad", "rad2deg")},
    **{name: _each(getattr(np, name)) for name in ("floor", "ceil", "isinf", "isnan", "isfinite")},
    **{f"a{name}": _each(getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan")},
    **{name: _reduction(getattr(np, name)) for name in ("sum", "any", "all")},
    "fix": _each(np.trunc),
    "round": _each(lambda x: np.trunc(x) + np.trunc(2 * np.modf(x)[0])),
    "double": _each(lambda x: x),
    "logical": _each(lambda x: x != 0),
    "atan2": _pairwise(np.arctan2),
    "mod": _pairwise(_mod),
    "min": _extreme(np.fmin),
    "max": _extreme(np.fmax),
    "zeros": _filled(0.0),
    "ones": _filled(1.0),
    "true": _filled(True),
    "false": _filled(False),
    "Inf": _filled(np.inf),
    "inf": _filled(np.inf),
    "NaN": _filled(np.nan),
    "nan": _filled(np.nan),
    "pi": lambda _: matrix(np.pi),
    "eps": lambda _: matrix(sys.float_info.epsilon),
    "nargin": lambda _: matrix(0.0),
    "eye": lambda budget, rows, columns=None: np.eye(*_shape(budget, rows, columns)),
    "sparse": sparse.sparse,
    "speye": sparse.speye,
    "spalloc": lambda budget, rows, columns, _: sparse.sparse(budget, rows, columns),
    "full": sparse.full,
    "repmat": _repmat,
    "size": _size,
    "numel": lambda _, x: matrix(float(np.prod(_sides(x)))),
    "length": lambda _, x: matrix(float(min(_sides(x)) and max(_sides(x)))),
    "isempty": lambda _, x: matrix(0 in _sides(x)),
    "ismember": lambda _, x, among: np.isin(numeric(x), numeric(among)),
    "find": _find,
    "char": _char,
    "strcmp": _strcmp,
    "struct": _struct,
    "isfield": _isfield,
    "rmfield": _rmfield,
}
