"""Arrays with the step as first axis, and a `Result` for each step."""

from __future__ import annotations

import os
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.steps import Steps
from mopf.indices import Index, Limit, SoftLimit
from mopf.results.prices import KINDS
from mopf.results.result import Result
from mopf.stacked.chunk import ARRAYS, Chunk, Chunks, joined
from mopf.stacked.values import has_steady_terms, steady_values
from mopf.terms import QUANTITIES

if TYPE_CHECKING:
    import pandas

TABLES = {
    **QUANTITIES,
    **dict.fromkeys(("pd", "qd", "lmp", "lmp_q"), "bus"),
    "reserve_price": "gen",
}


class Stacked:
    """The results of many steps. Each array of a `Result` is an attribute, with the step as first
    axis, and so is each of `multipliers`. `[k]` is the `Result` of step k, counted from 0."""

    def __init__(self, steps: Steps, limits: tuple[Limit | SoftLimit, ...], chunks: Chunks) -> None:
        self._steps, self._limits, self._chunks = steps, limits, chunks

    def __len__(self) -> int:
        return len(self._steps)

    @property
    def case(self) -> Case:
        """As it was given; each step's own is in its result."""
        return self._steps.case

    @property
    def hours(self) -> Floats:
        """The length of each step."""
        return self._steps.hours

    @property
    def labels(self) -> Any:
        """The time stamps of the profiles, or None."""
        return self._steps.labels

    @property
    def multipliers(self) -> StackedMultipliers:
        return StackedMultipliers(self._table)

    @property
    def _objective_unit(self) -> str:
        return ""

    def to_pandas(self, table: str = "steps") -> pandas.DataFrame:
        """One of these tables, with its units in `attrs["units"]`:

        - "steps": `hours`, `status`, `objective`, `load` served, `generation`, `loss`, `shed`,
          `lmp_min`, `lmp_max`, `vm_min`, `vm_max`, the highest loading `max_of_rating`, each
          limit's value and multiplier, and `iterations`.
        - "failures": the `status` and `cause` of each step that failed.
        - "binding_frequency": for each limit that ever binds, its `steps`, `hours` and `share` of
          the time solved, and its mean and highest multiplier while it binds.
        - A result's table, such as "buses", by step and element.
        - An array or a multiplier, such as "lmp", with a column for each element.

        A schedule also has "summary" (totals), "storage" (by step and unit), "ramps" (those that
        bind) and "limits". A limit in each step shows its dearest step, and in how many it binds.

        The index is `time` if the profiles have labels, and else `step`. Stamps whose UTC offsets
        differ are given in UTC.
        """
        from mopf.step_tables.frames import stacked_frame

        return stacked_frame(self, table)

    def to_parquet(self, folder: str | os.PathLike[str]) -> Path:
        """Write each table of `to_pandas` as a Parquet file, all of them or none.

        Arrays and multipliers get no file of their own. Under the key `mopf`, each file's metadata
        has JSON with the format's `version`, 1, and the `units`.
        """
        from mopf.report.parquet import write_parquet

        return write_parquet(self, folder)

    def _repr_html_(self) -> str:
        from mopf.step_tables.frames import stacked_html

        return stacked_html(self)

    def __getattr__(self, name: str) -> Floats:
        if name not in ARRAYS:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        vars(self)[name] = table = self._table(name)
        return table

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *ARRAYS})

    def _table(self, name: str) -> Floats:
        empty = np.full((len(self), *self._shape(name)), np.nan)
        return joined(self._chunks.each([name]), name, empty)

    def _shape(self, name: str) -> tuple[int, ...]:
        """Of one step's array."""
        if name in ("objective", "load_factor"):
            return ()
        quantity = name.rpartition("_")[0] if name in KINDS else name
        if quantity.startswith("limit_"):
            return (len(self._limits),)
        if quantity in ("linear", "requirement", "interface"):
            rows = self.case._operating_rows.get(quantity)
            return (rows.owners if rows else 0,)
        table = {"flow": "branch", "angle": "branch", "capability": "gen", **TABLES}[quantity]
        return (len(getattr(self.case, table)),)

    def __getitem__(self, step: int) -> Result:
        if isinstance(step, bool) or not isinstance(step, Integral):
            raise TypeError(f"a step is a whole number from 0, not {step!r}")
        if not -len(self) <= step < len(self):
            raise IndexError(f"there is no step {step}: the steps are 0 to {len(self) - 1}")
        return self._result(int(step) % len(self))

    def _result(self, step: int) -> Result:
        chunk = self._chunk_of(step)
        assert chunk
        result = chunk.result(step - chunk.first, self._steps.case_at(step), self._limits)
        return replace(result, _unit=self._objective_unit)

    def _chunk_of(self, step: int) -> Chunk | None:
        firsts = self._chunks.firsts()
        if not (place := bisect_right(firsts, step)):
            return None
        chunk = self._chunks.get(firsts[place - 1])
        return chunk if step < chunk.first + len(chunk) else None

    def _values(self, index: Index) -> Floats:
        found, is_steady = np.full(len(self), np.nan), has_steady_terms(index, self._steps)
        for chunk in self._chunks.each():
            own, done = found[chunk.first : chunk.first + len(chunk)], np.flatnonzero(chunk.done)
            steps = self._steps[chunk.first : chunk.first + len(chunk)]
            energised = chunk.arrays.get("vm", np.zeros((1, 0))) != 0
            if is_steady and len(done) and (energised == energised[0]).all():
                own[done] = steady_values(index, steps, chunk.arrays, energised[0])[done]
            else:
                results = (chunk.result(k, steps.case_at(k), self._limits) for k in done.tolist())
                own[done] = [result.value(index) for result in results]
        return found


class StackedMultipliers:
    """Each array of `Multipliers`, with the step as first axis."""

    def __init__(self, table: Callable[[str], Floats], **more: Floats) -> None:
        self._table = table
        vars(self).update(more)

    def __getattr__(self, kind: str) -> Floats:
        if kind not in KINDS:
            raise AttributeError(f"there is no multiplier {kind!r}")
        return self._table(kind)

    def __repr__(self) -> str:
        return "<Multipliers of each step: an array for each kind of limit, such as vm_max>"

    def __dir__(self) -> list[str]:
        return [*KINDS, *(kind for kind in vars(self) if kind != "_table")]
