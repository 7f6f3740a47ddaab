"""MATLAB's values in Python, and the budget that bounds the work done on them.

A matrix is a 2-D array of floats or booleans, a cell array a 2-D array of objects, a struct a
dict, a row of characters a str, and a sparse matrix SciPy's `csr_array`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mopf._typing import Floats
from mopf.case.mat_writer import is_sparse
from mopf.errors import CaseError

MAX_DEPTH = 64
STEP_COST = 20  # what one step of the interpreter takes from the budget, where a cell takes 1

Value = Any


class Unsupported(Exception):
    """A value cannot be worked out. That matters only if the case depends on it."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class LimitExceeded(CaseError):
    """A file asks for more work or nesting than any case needs."""


@dataclass(frozen=True)
class Unknown:
    """Stands in for a value that could not be worked out."""

    cause: str
    line: int | None = None

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}" if self.line else self.cause


class Budget:
    """The number of cells that a file may still create."""

    def __init__(self, cells: int) -> None:
        self.limit = self.left = cells

    def spend(self, cells: float) -> None:
        if not cells <= self.left:
            raise LimitExceeded(f"the file computes more than its limit of {self.limit:,} values")
        self.left -= int(cells)

    def allow(self, rows: float, columns: float) -> tuple[int, int]:
        """Pay for a matrix before it is made. An empty one pays for its longer side."""
        self.spend(max(rows, 1) * max(columns, 1))
        return int(rows), int(columns)


def known(value: Value) -> Value:
    if isinstance(value, Unknown):
        raise Unsupported(value.cause, value.line)
    return value


def is_cell(value: Value) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def _holds_only_text(cells: NDArray) -> bool:
    return set(map(type, cells.flat)) <= {str}


def matrix(number: float) -> NDArray:
    return np.array([[number]])


def cell(content: Value) -> NDArray:
    box = np.empty((1, 1), dtype=object)
    box[0, 0] = content
    return box


def array(value: Value) -> NDArray:
    if is_sparse(value):
        raise Unsupported("a sparse matrix cannot stand here; use full")
    if not isinstance(known(value), np.ndarray):
        raise Unsupported(f"{'text' if isinstance(value, str) else 'a struct'} is not a matrix")
    return value


def numeric(value: Value) -> Floats:
    if is_cell(array(value)):
        raise Unsupported("a cell array is not a matrix of numbers")
    return value.astype(float, copy=False)


def scalar(value: Value) -> float:
    if numeric(value).size != 1:
        raise Unsupported(f"one number is needed, not {size_of(value)}")
    return float(value[0, 0])


def truth(value: Value) -> bool:
    if np.isnan(numeric(value)).any():
        raise Unsupported("NaN is neither true nor false")
    return bool(value.size and value.all())


def size_of(value: NDArray) -> str:
    return f"{value.shape[0]} by {value.shape[1]}"


def copied(value: Value, budget: Budget, depth: int = 0) -> Value:
    """A copy that shares nothing mutable, since MATLAB assigns by value."""
    if depth > MAX_DEPTH:
        raise LimitExceeded(f"nested beyond the limit of {MAX_DEPTH} levels")
    if isinstance(value, dict):
        budget.spend(STEP_COST * len(value))
        return {key: copied(item, budget, depth + 1) for key, item in value.items()}
    if is_sparse(value):
        budget.spend(value.nnz + value.shape[0])
        return value.copy()
    if not isinstance(value, np.ndarray):
        return value
    budget.spend(value.size * (STEP_COST if is_cell(value) else 1))
    copy = value.copy()
    if is_cell(value) and not _holds_only_text(value):
        for place, item in np.ndenumerate(value):
            copy[place] = copied(item, budget, depth + 1)
    return copy


def to_python(value: Value, path: str, unknowns: dict[str, Unknown]) -> Any:
    """`value` with a 1 by 1 matrix as a float and a column of texts as a list.

    What is unknown is left out, as None if it is the whole, and noted under its path.
    """
    if isinstance(value, Unknown):
        unknowns[path] = value
        return None
    if isinstance(value, dict):
        fields = {key: to_python(item, f"{path}.{key}", unknowns) for key, item in value.items()}
        return {key: item for key, item in fields.items() if item is not None}
    if is_cell(value):
        return _cell_to_python(value, path, unknowns)
    if isinstance(value, np.ndarray):
        return scalar(value) if value.size == 1 else numeric(value)
    return value


def _cell_to_python(value: NDArray, path: str, unknowns: dict[str, Unknown]) -> Any:
    if not value.size or (value.shape[1] == 1 and _holds_only_text(value)):
        return list(value.flat)
    converted = np.empty_like(value)
    for place, item in np.ndenumerate(value):
        converted[place] = to_python(item, path, unknowns)
    return None if path in unknowns else converted
