"""Sparse matrices, which cost the budget their entries and rows and not their cells.

They are built, joined, scaled, added and assigned to as they are. For any other use they are made
full, if they are small enough. A sparse value is never changed in place.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy  # which loads scipy.sparse, slow to import, on first use

from mopf._typing import Floats, Ints
from mopf.case.mat_writer import is_sparse
from mopf.formats.matlab import indexing
from mopf.formats.matlab.values import STEP_COST, Budget, Unsupported, Value, numeric, scalar

_OVERHEAD = 25 * STEP_COST
_SHARE = 10  # one full matrix may take a tenth of what is left of the budget


class Entries(NamedTuple):
    rows: Ints
    columns: Ints
    values: Floats
    shape: tuple[int, int]


def assembled(entries: Entries, budget: Budget) -> Value:
    """Entries in the same place are added up."""
    rows, columns, values, shape = entries
    budget.spend(_OVERHEAD + len(values) + shape[0])
    result = scipy.sparse.csr_array((values, (rows, columns)), shape=shape, dtype=float)
    result.eliminate_zeros()
    return result


def _entries(value: Value) -> Entries:
    if is_sparse(value):
        listed = value.tocoo()
        rows, columns = np.array([listed.row, listed.col], np.intp)
        return Entries(rows, columns, listed.data, value.shape)
    rows, columns = np.nonzero(numeric(value))
    return Entries(rows, columns, numeric(value)[rows, columns], value.shape)


def _merged(parts: list[Entries], shape: tuple[int, int], budget: Budget) -> Value:
    rows, columns, values = (np.concatenate([part[n] for part in parts]) for n in range(3))
    return assembled(Entries(rows, columns, values, shape), budget)


def full(budget: Budget, value: Value) -> Value:
    """`value`, with all its cells if it is sparse."""
    if not is_sparse(value):
        return value
    if _SHARE * value.shape[0] * value.shape[1] > budget.left:
        raise Unsupported("the sparse matrix is too large to be used in this way")
    budget.allow(*value.shape)
    return value.toarray()


def _shape(*sides: Value) -> tuple[int, int]:
    rows, columns = map(scalar, sides)
    if not all(0 <= side <= indexing.LARGEST_INDEX and side % 1 == 0 for side in (rows, columns)):
        raise Unsupported("the size of a sparse matrix is two whole numbers")
    return int(rows), int(columns)


def sparse(budget: Budget, *arguments: Value) -> Value:
    """`sparse(A)`, `sparse(m, n)` and `sparse(i, j, v)`, the last with `m, n` and `nzmax`."""
    if len(arguments) == 1:
        return assembled(_entries(arguments[0]), budget)
    if len(arguments) == 2:
        return sparse(budget, *[np.empty((0, 0))] * 3, *arguments)
    if len(arguments) not in (3, 5, 6):
        raise Unsupported(f"mopf does not know sparse with {len(arguments)} arguments")
    places = [indexing.from_zero(numeric(index), 0, budget) for index in arguments[:2]]
    try:
        rows, columns, values = np.broadcast_arrays(*places, numeric(arguments[2]).ravel("F"))
    except ValueError:
        raise Unsupported("the rows, columns and values of sparse differ in number") from None
    needed = int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1
    shape = _shape(*arguments[3:5]) if arguments[3:] else needed
    if needed[0] > shape[0] or needed[1] > shape[1]:
        raise Unsupported(f"an entry lies outside the sparse matrix of {shape[0]} by {shape[1]}")
    return assembled(Entries(rows, columns, values, shape), budget)


def speye(budget: Budget, rows: Value, columns: Value = None) -> Value:
    shape = _shape(rows, rows if columns is None else columns)
    budget.spend(min(shape))
    diagonal = np.arange(min(shape))
    return assembled(Entries(diagonal, diagonal, np.ones(len(diagonal)), shape), budget)


def transposed(value: Value, budget: Budget) -> Value:
    rows, columns, values, (height, width) = _entries(value)
    return assembled(Entries(columns, rows, values, (width, height)), budget)


def joined(parts: list[Value], axis: int, budget: Budget) -> Value:
    """The parts below one another (axis 0) or side by side (axis 1)."""
    budget.spend(_OVERHEAD * len(parts))
    blocks = [block for block in map(_entries, parts) if block.shape != (0, 0)] or [
        _entries(parts[0])
    ]
    across = {block.shape[1 - axis] for block in blocks}
    if len(across) > 1:
        raise Unsupported(f"joined matrices differ in their number of {('columns', 'rows')[axis]}")
    along = 0
    for block in blocks:
        (block.rows, block.columns)[axis][:] += along
        along += block.shape[axis]
    return _merged(blocks, (across.pop(), along) if axis else (along, across.pop()), budget)


def combined(operator: str, a: Value, b: Value, budget: Budget) -> Value | None:
    """A sum, a difference or a multiple that stays sparse, or else None."""
    if operator in ("+", "-") and is_sparse(a) and is_sparse(b) and a.shape == b.shape:
        return _merged([_entries(a), _entries(b if operator == "+" else -b)], a.shape, budget)
    if operator in ("*", ".*") and not is_sparse(a):
        a, b = b, a
    if operator in ("*", ".*", "/", "./") and not is_sparse(b) and numeric(b).size == 1:
        entries, factor = _entries(a), scalar(b)
        scale = np.multiply if "*" in operator else np.divide
        if scale(0.0, factor) == 0:
            return assembled(entries._replace(values=scale(entries.values, factor)), budget)
    return None


def select(table: Value, subscripts: list[Value], budget: Budget) -> Value:
    """`table(subscripts)`."""
    if len(subscripts) == 1:
        return sparse(budget, indexing.select(full(budget, table), subscripts, budget))
    rows, columns = indexing.places_inside(table, subscripts, budget)
    budget.spend(table.shape[1] + np.diff(table.indptr)[rows].sum())
    picked = table[rows]
    budget.spend(np.bincount(columns, minlength=table.shape[1])[picked.indices].sum())
    return sparse(budget, picked[:, columns])


def assign(table: Value, subscripts: list[Value], value: Value, budget: Budget) -> Value:
    """`table(subscripts) = value`."""
    if len(subscripts) == 1 or table.shape == (0, 0):
        return sparse(budget, indexing.assign(full(budget, table), subscripts, value, budget))
    rows, columns = indexing.places_in(table, subscripts, budget)
    size = budget.allow(len(rows), len(columns))
    filling = np.broadcast_to(indexing.fitted(numeric(value), size), size)
    (rows, down), (columns, across) = _last_of_each(rows), _last_of_each(columns)
    old, new = _entries(table), _entries(filling[np.ix_(down, across)])
    kept = ~(np.isin(old.rows, rows) & np.isin(old.columns, columns))
    height = max(old.shape[0], int(rows.max(initial=-1)) + 1)
    width = max(old.shape[1], int(columns.max(initial=-1)) + 1)
    parts = [
        old._replace(values=np.where(kept, old.values, 0.0)),
        new._replace(rows=rows[new.rows], columns=columns[new.columns]),
    ]
    return _merged(parts, (height, width), budget)


def _last_of_each(places: Ints) -> tuple[Ints, Ints]:
    """The distinct subscripts, and where each stands last: of repeated ones, the last counts."""
    distinct, from_end = np.unique(places[::-1], return_index=True)
    return distinct, len(places) - 1 - from_end
