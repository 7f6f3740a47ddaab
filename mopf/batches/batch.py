"""What `solve_many` returns."""

from __future__ import annotations

import os
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mopf._typing import Floats, Ints
from mopf.batches.chunk import ARRAYS, Chunk, Chunks, joined
from mopf.batches.problem import Problem
from mopf.batches.values import has_steady_terms, steady_values
from mopf.case import Case
from mopf.case.steps import Steps
from mopf.errors import Infeasible, NotConverged, SolveError
from mopf.indices import Index, Limit, SoftLimit
from mopf.results.prices import KINDS
from mopf.results.result import Result
from mopf.terms import QUANTITIES

if TYPE_CHECKING:
    import pandas

STOPS = {"interrupted": "interrupted", "out-of-time": "the time ran out"}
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
        """A row for each step; "failures"; "binding_frequency"; a result's table, such as "buses",
        by step and element; or an array or a multiplier, such as "lmp", with a column for each."""
        from mopf.step_tables.frames import stacked_frame

        return stacked_frame(self, table)

    def to_parquet(self, folder: str | os.PathLike[str]) -> Path:
        """Write each table of `to_pandas` as a Parquet file, all of them or none."""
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
        return chunk.result(step - chunk.first, self._steps.case_at(step), self._limits)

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

    def __dir__(self) -> list[str]:
        return [*KINDS, *(kind for kind in vars(self) if kind != "_table")]


class _Outcomes(NamedTuple):
    status: NDArray[np.str_]
    failed: Ints
    iterations: Ints


class _Errors(Mapping[int, SolveError]):
    """Each holds a case or a point, so it stays in its chunk until it is asked for."""

    def __init__(self, steps: Ints, chunk_of: Callable[[int], Chunk | None]) -> None:
        self._steps, self._chunk_of = steps, chunk_of

    def __len__(self) -> int:
        return len(self._steps)

    def __iter__(self) -> Iterator[int]:
        return iter(self._steps.tolist())

    def __contains__(self, step: object) -> bool:
        return isinstance(step, Integral) and step in self._steps

    def __getitem__(self, step: int) -> SolveError:
        if step not in self or not (chunk := self._chunk_of(step)):
            raise KeyError(step)
        return chunk.errors[step - chunk.first]

    def __repr__(self) -> str:
        return f"<errors of the steps {np.array2string(self._steps, separator=', ', threshold=20)}>"


class Batch(Stacked):
    """Independent solves. The arrays are NaN where a step's `status` is not "done", and `[k]` then
    raises its error. `limit_values` and `limit_multipliers` follow `subject_to`."""

    def __init__(self, problem: Problem, steps: Steps, chunks: Chunks, stop: str) -> None:
        super().__init__(steps, problem.limits.given, chunks)
        self._problem, self._stop = problem, stop

    def __repr__(self) -> str:
        counts = ", ".join(f"{n} {status}" for status, n in Counter(map(str, self.status)).items())
        return f"<Batch of {self.case.name}: {len(self)} steps, {counts}>"

    @property
    def subject_to(self) -> tuple[Limit | SoftLimit, ...]:
        return self._limits

    @property
    def _objective_unit(self) -> str:
        return self._problem.objective.unit

    @property
    def status(self) -> NDArray[np.str_]:
        """For each step: "done", "infeasible" or "not-converged"."""
        return self._outcomes.status

    @property
    def errors(self) -> Mapping[int, SolveError]:
        """The cause of each step that failed. Steps that were never finished have none."""
        return _Errors(self._outcomes.failed, self._chunk_of)

    @property
    def iterations(self) -> Ints:
        return self._outcomes.iterations

    @cached_property
    def _outcomes(self) -> _Outcomes:
        status, failed = np.full(len(self), "not-converged"), np.zeros(len(self), dtype=bool)
        iterations = np.zeros(len(self), dtype=np.intp)
        for chunk in self._chunks.each(()):
            status[chunk.first + np.flatnonzero(chunk.done)] = "done"
            iterations[chunk.first : chunk.first + len(chunk)] = chunk.iterations
            for place, error in chunk.errors.items():
                failed[chunk.first + place] = True
                if isinstance(error, Infeasible):
                    status[chunk.first + place] = "infeasible"
        return _Outcomes(status, np.flatnonzero(failed), iterations)

    @property
    def message(self) -> str:
        """Why some steps were never finished, if so."""
        left = int((self.status != "done").sum()) - len(self.errors)
        return f"{STOPS[self._stop]}, with {left} of {len(self)} steps to go" if left else ""

    def value(self, index: Index) -> Floats:
        """Any index in each step, whether or not it took part in the solve."""
        return self._values(index)

    def _result(self, step: int) -> Result:
        chunk = self._chunk_of(step)
        if chunk and chunk.done[step - chunk.first]:
            return super()._result(step)
        if chunk and (error := chunk.errors.get(step - chunk.first)):
            raise copy(error)
        raise NotConverged(f"step {step} was not solved: {STOPS[self._stop]}", status=self._stop)


class BatchInterrupted(KeyboardInterrupt):
    """Ctrl-C during `solve_many`. `batch` has the steps that were finished."""

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.batch = batch
