"""Arithmetic, ranges and concatenation, by MATLAB's rules."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mopf._typing import Floats
from mopf.case.mat_writer import is_sparse
from mopf.formats.matlab import sparse
from mopf.formats.matlab.values import (
    Budget,
    Unsupported,
    Value,
    array,
    cell,
    is_cell,
    numeric,
    size_of,
)

_ELEMENTWISE: dict[str, Callable[..., NDArray]] = {
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    "./": np.divide,
    ".^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}


def unary(operator: str, operand: Value, budget: Budget) -> Value:
    if is_sparse(operand) and operator != "~":
        return sparse.sparse(budget, -operand if operator == "-" else operand)
    values = numeric(sparse.full(budget, operand))
    budget.spend(values.size)
    if operator == "~":
        return values == 0
    return -values if operator == "-" else values


def binary(operator: str, left: Value, right: Value, budget: Budget) -> Value:
    either = is_sparse(left) or is_sparse(right)
    if either and (result := sparse.combined(operator, left, right, budget)) is not None:
        return result
    a, b = numeric(sparse.full(budget, left)), numeric(sparse.full(budget, right))
    if operator == "*" and a.size != 1 and b.size != 1 and a.shape[1] == len(b):
        budget.allow(len(a), max(len(b), 1) * b.shape[1])
        return a @ b
    by_scalar = {"*": 1 in (a.size, b.size), "/": b.size == 1, "^": a.size == b.size == 1}
    function = _ELEMENTWISE.get(f".{operator}" if by_scalar.get(operator) else operator)
    if function is None:
        raise Unsupported(f"cannot work out {size_of(a)} {operator} {size_of(b)}")
    result = elementwise(function, a, b, budget)
    return real(result, a, b) if function is np.power else result


def elementwise(function: Callable[..., NDArray], a: Floats, b: Floats, budget: Budget) -> NDArray:
    sides = list(zip(a.shape, b.shape, strict=True))
    if any(first != second and 1 not in (first, second) for first, second in sides):
        raise Unsupported(f"the sizes {size_of(a)} and {size_of(b)} do not agree")
    budget.allow(*map(max, sides))
    return function(a, b)


def real(result: Floats, *arguments: Floats) -> Floats:
    """`result`, unless NumPy put NaN where MATLAB would have a complex number."""
    if np.isnan(result).any() and not any(np.isnan(argument).any() for argument in arguments):
        raise Unsupported("the result is not a real number")
    return result


def spaced(start: float, step: float, stop: float, budget: Budget) -> Floats:
    """`start:step:stop`."""
    steps = (stop - start) / step if step else -1.0
    if np.isnan(steps):
        raise Unsupported("a range has NaN in it")
    _, count = budget.allow(1, max(np.floor(steps + 1e-10) + 1, 0))
    return start + step * np.arange(count, dtype=float)[None]


def join_row(parts: list[Value], budget: Budget) -> Value:
    """`[a, b, c]`."""
    parts = _without_empty(parts)
    if parts and all(isinstance(part, str) for part in parts):
        budget.spend(sum(map(len, parts)))
        return "".join(parts)
    if _are_sparse(parts):
        return sparse.joined(parts, 1, budget)
    arrays = _of_one_kind(parts, budget)
    if len({len(part) for part in arrays}) > 1:
        raise Unsupported("matrices side by side differ in their number of rows")
    return np.concatenate(arrays, axis=1) if arrays else np.empty((0, 0))


def stack_rows(parts: list[Value], lines: list[int], budget: Budget) -> Value:
    """`[a; b; c]`, whose parts start on `lines`. Texts become a column of cells."""
    if len(parts) == 1:
        return parts[0]
    lines = [line for line, part in zip(lines, parts, strict=True) if not _is_empty(part)]
    parts = _without_empty(parts)
    if all(isinstance(part, str) for part in parts):
        parts = [cell(part) for part in parts]
    if _are_sparse(parts):
        return sparse.joined(parts, 0, budget)
    arrays = _of_one_kind(parts, budget)
    _check_widths(arrays, lines)
    return np.concatenate(arrays) if arrays else np.empty((0, 0))


def _check_widths(arrays: list[NDArray], lines: list[int]) -> None:
    rows_by_width: dict[int, int] = {}
    for part in arrays:
        rows_by_width[part.shape[1]] = rows_by_width.get(part.shape[1], 0) + len(part)
    usual = max(rows_by_width, key=rows_by_width.__getitem__, default=0)
    for part, line in zip(arrays, lines, strict=True):
        if part.shape[1] != usual:
            cause = f"this row has {part.shape[1]} columns, but others in its table have {usual}"
            raise Unsupported(cause, line)


def _are_sparse(parts: list[Value]) -> bool:
    return any(map(is_sparse, parts)) and not any(map(is_cell, parts))


def _is_empty(part: Value) -> bool:
    return isinstance(part, np.ndarray) and not part.size


def _without_empty(parts: list[Value]) -> list[Value]:
    return [part for part in parts if not _is_empty(part)]


def _of_one_kind(parts: list[Value], budget: Budget) -> list[NDArray]:
    if any(map(is_cell, parts)):
        parts = [part if is_cell(part) else cell(part) for part in parts]
    budget.spend(sum(array(part).size for part in parts))
    return parts
