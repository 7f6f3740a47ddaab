"""The results of consecutive steps, as arrays with the step as first axis."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from mopf._typing import Floats, Ints, Mask
from mopf.case import Case
from mopf.errors import SolveError
from mopf.indices import Limit, SoftLimit
from mopf.model.reading import read_limit
from mopf.results.point import OperatingPoint
from mopf.results.prices import KINDS, Multipliers
from mopf.results.result import Result

# What a result has for each step. The last two have a column for each entry of `subject_to`.
OF_A_RESULT = (
    *(one.name for one in fields(OperatingPoint) if one.name not in ("case", "iterations")),
    *("objective", "lmp", "lmp_q", "reserve_price"),
)
ARRAYS = (*OF_A_RESULT, "limit_values", "limit_multipliers")
OF_STUDIES = ("security", "discrete_gap")


class SparseTable(NamedTuple):
    """The entries that are not zero, by their `place` in the flattened table."""

    width: int
    place: Ints
    value: Floats

    @classmethod
    def of(cls, table: Floats) -> SparseTable:
        place = (table.ravel() != 0).nonzero()[0]
        return cls(table.shape[1], place, table.ravel()[place])

    def rows(self, first: int, count: int) -> Floats:
        table = np.zeros(count * self.width)
        at = slice(*self.place.searchsorted([first * self.width, (first + count) * self.width]))
        table[self.place[at] - first * self.width] = self.value[at]
        return table.reshape(count, self.width)


@dataclass(eq=False)
class Chunk:
    """From step `first` on. A step is `done`, has one of the `errors`, or was never finished.

    An array that is the same in every step that is done has one row, and with no such step there
    are no arrays. `errors` and `studies`, the fields of OF_STUDIES, are by place in the chunk.
    """

    first: int
    done: Mask
    iterations: Ints
    arrays: dict[str, Floats] = field(default_factory=dict)
    multipliers: dict[str, SparseTable] = field(default_factory=dict)
    errors: dict[int, SolveError] = field(default_factory=dict)
    studies: dict[int, dict[str, Any]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.done)

    @property
    def finished(self) -> int:
        return int(self.done.sum()) + len(self.errors)

    def table(self, name: str) -> Floats | None:
        """One of ARRAYS, or a kind of multiplier. Rows of steps that are not done mean nothing."""
        if name in self.multipliers:
            return self.multipliers[name].rows(0, len(self))
        return self.arrays.get(name)

    def result(self, place: int, case: Case, limits: Sequence[Limit | SoftLimit]) -> Result:
        row: dict[str, Any] = {
            name: table[min(place, len(table) - 1)].copy() for name, table in self.arrays.items()
        }
        ended = (row.pop(name).tolist() for name in ("limit_values", "limit_multipliers"))
        prices = {kind: table.rows(place, 1)[0] for kind, table in self.multipliers.items()}
        row.update(objective=float(row["objective"]), load_factor=float(row["load_factor"]))
        return Result(
            case=case,
            iterations=int(self.iterations[place]),
            limits=tuple(map(read_limit, limits, *ended)),
            multipliers=Multipliers(**prices),
            **row,
            **self.studies.get(place, {}),
        )


class Draft:
    """A chunk that is being filled, with whole tables or with one result at a time."""

    def __init__(self, first: int, count: int) -> None:
        self.chunk = Chunk(first, np.zeros(count, dtype=bool), np.zeros(count, dtype=np.intp))
        self.tables: dict[str, Floats] = {}

    def add_result(self, place: int, result: Result) -> None:
        for name, row in _rows_of(result):
            if name not in self.tables:
                self.tables[name] = np.zeros((len(self.chunk), *np.shape(row)))
            self.tables[name][place] = row
        self.chunk.done[place] = True
        self.chunk.iterations[place] += result.iterations
        studies = {name: getattr(result, name) for name in OF_STUDIES}
        if any(found is not None for found in studies.values()):
            self.chunk.studies[place] = studies

    def add_error(self, place: int, error: SolveError) -> None:
        error.__context__ = None  # that and the traceback would keep the model alive
        self.chunk.errors[place] = error.with_traceback(None)
        self.chunk.iterations[place] += getattr(error, "iterations", 0)

    def finish(self) -> Chunk:
        chunk, done = self.chunk, np.flatnonzero(self.chunk.done)
        for name, table in self.tables.items() if len(done) else ():
            table[~chunk.done] = 0 if name in KINDS else table[done[0]]
            if name in KINDS:
                chunk.multipliers[name] = SparseTable.of(table)
            elif np.array_equal(table[0], table[-1]) and (table == table[0]).all():
                chunk.arrays[name] = table[:1].copy()
            else:
                chunk.arrays[name] = table
        return chunk


def _rows_of(result: Result) -> Iterator[tuple[str, Any]]:
    yield from ((name, getattr(result, name)) for name in OF_A_RESULT)
    yield from vars(result.multipliers).items()
    yield "limit_values", [ended.value for ended in result.limits]
    yield "limit_multipliers", [ended.multiplier for ended in result.limits]


def joined(chunks: Iterable[Chunk], name: str, empty: Floats) -> Floats:
    """One table of all the chunks, in `empty`, which has NaN for every step."""
    for chunk in chunks:
        if not chunk.done.any():
            continue
        table, own = chunk.table(name), empty[chunk.first : chunk.first + len(chunk)]
        own[:] = 0 if table is None else table
        own[~chunk.done] = np.nan
    return empty


class Chunks:
    """The chunks of one batch, in memory, by their first steps."""

    def __init__(self) -> None:
        self._kept: dict[int, Chunk] = {}

    def add(self, chunk: Chunk) -> None:
        self._kept[chunk.first] = chunk

    def firsts(self) -> list[int]:
        return sorted(self._kept)

    def get(self, first: int, names: Iterable[str] | None = None) -> Chunk:
        """If `names` are given, it need have no `studies` and no other tables, and it need have
        `errors` only if they are empty."""
        return self._kept[first]

    def each(self, names: Iterable[str] | None = None) -> Iterator[Chunk]:
        return (self.get(first, names) for first in self.firsts())
