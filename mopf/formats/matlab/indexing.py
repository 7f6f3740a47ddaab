"""Reading, writing and deleting by subscript, by MATLAB's rules. None stands for a lone colon."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mopf._typing import Ints
from mopf.formats.matlab.values import Budget, Unsupported, Value, is_cell, numeric, size_of

LARGEST_INDEX = 2**31 - 1


def extents(table: NDArray, subscripts: int) -> tuple[int, ...]:
    """What `end` means in each of this many subscripts."""
    if subscripts not in (1, 2):
        raise Unsupported(f"a table takes 1 or 2 subscripts, not {subscripts}")
    return table.shape if subscripts == 2 else (table.shape[0] * table.shape[1],)


def select(table: NDArray, subscripts: list[Value], budget: Budget) -> NDArray:
    """`table(subscripts)`."""
    places = places_inside(table, subscripts, budget)
    if len(places) == 2:
        budget.allow(*map(len, places))
        return table[np.ix_(*places)]
    picked, (index,) = table.T.flat[places[0]], subscripts
    if index is None:
        return picked[:, None]
    if table.size != 1 and 1 in table.shape and (1 in index.shape or index.dtype == bool):
        return picked[None] if len(table) == 1 else picked[:, None]
    if index.dtype == bool:
        return picked[None] if len(index) == 1 else picked[:, None]
    return picked.reshape(index.shape, order="F")


def assign(table: NDArray, subscripts: list[Value], value: NDArray, budget: Budget) -> NDArray:
    """`table(subscripts) = value`, in place unless the table must grow or change its type."""
    if table.size and is_cell(table) != is_cell(value):
        raise Unsupported("cells and numbers do not mix")
    if not table.size:
        table = table.astype(value.dtype)
    shaping = value if table.shape == (0, 0) and len(subscripts) == 2 else table
    places = places_in(shaping, subscripts, budget)
    shape = tuple(map(len, places))
    budget.allow(shape[0], shape[1] if len(shape) == 2 else 1)
    filling = fitted(value, shape)
    if 0 in shape:
        return table
    table = _grown(table, [int(place.max()) + 1 for place in places], budget)
    if len(places) == 2:
        table[np.ix_(*places)] = filling
    else:
        table[np.unravel_index(places[0], table.shape, order="F")] = filling
    return table


def delete(table: NDArray, subscripts: list[Value], budget: Budget) -> NDArray:
    """`table(subscripts) = []`."""
    places = places_inside(table, subscripts, budget)
    budget.spend(table.size)
    if len(places) == 1 and 1 in table.shape:
        return np.delete(table, places[0], axis=int(len(table) == 1))
    if len(places) == 2 and subscripts[1] is None:
        return np.delete(table, places[0], axis=0)
    if len(places) == 2 and subscripts[0] is None:
        return np.delete(table, places[1], axis=1)
    raise Unsupported("only whole rows or columns can be deleted")


def places_in(table: NDArray, subscripts: list[Value], budget: Budget) -> list[Ints]:
    pairs = zip(subscripts, extents(table, len(subscripts)), strict=True)
    return [from_zero(index, extent, budget) for index, extent in pairs]


def from_zero(index: Value, extent: int, budget: Budget) -> Ints:
    if index is None:
        budget.spend(extent)
        return np.arange(extent)
    numbers = numeric(index).ravel(order="F")
    budget.spend(numbers.size)
    if index.dtype == bool:
        return np.flatnonzero(numbers)
    valid = (numbers >= 1) & (numbers <= LARGEST_INDEX) & (numbers == np.floor(numbers))
    if not valid.all():
        raise Unsupported(f"{numbers[~valid][0]:g} is not a valid subscript")
    return numbers.astype(np.intp) - 1


def places_inside(table: NDArray, subscripts: list[Value], budget: Budget) -> list[Ints]:
    places = places_in(table, subscripts, budget)
    for place, extent in zip(places, extents(table, len(places)), strict=True):
        if place.max(initial=-1) >= extent:
            raise Unsupported(f"subscript {place.max() + 1} is outside a table of {size_of(table)}")
    return places


def fitted(value: NDArray, shape: tuple[int, ...]) -> NDArray:
    if value.size == 1:
        return value.ravel()
    if value.size == np.prod(shape) and (
        len(shape) == 1
        or not value.size
        or value.shape == shape
        or (1 in shape and 1 in value.shape)
    ):
        return value.reshape(shape, order="F")
    raise Unsupported(f"{size_of(value)} values do not fit {' by '.join(map(str, shape))} places")


def _grown(table: NDArray, needed: list[int], budget: Budget) -> NDArray:
    if len(needed) == 1:
        if needed[0] <= table.size:
            return table
        if min(table.shape) > 1:
            raise Unsupported(f"subscript {needed[0]} is outside a table of {size_of(table)}")
        needed = [needed[0], 1] if len(table) > 1 else [1, needed[0]]
    shape = max(needed[0], len(table)), max(needed[1], table.shape[1])
    if shape == table.shape:
        return table
    larger = np.zeros(budget.allow(*shape), dtype=table.dtype)
    if is_cell(larger):
        larger.fill(np.empty((0, 0)))
    larger[: len(table), : table.shape[1]] = table
    return larger
