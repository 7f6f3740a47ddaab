"""What `solve_many` returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mopf._typing import Floats, Ints
from mopf.batches.problem import Problem
from mopf.batches.sensitivity import StepSource
from mopf.case.steps import Steps
from mopf.errors import Infeasible, NotConverged, SolveError
from mopf.expressions.arguments import as_index
from mopf.indices import Index, Limit, SoftLimit
from mopf.results.result import Result
from mopf.stacked.chunk import Chunk, Chunks
from mopf.stacked.stacked import Stacked

if TYPE_CHECKING:
    pass

STOPS = {"interrupted": "interrupted", "out-of-time": "the time ran out"}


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

    def value(self, index: Index | str) -> Floats:
        """Any index in each step, whether or not it took part in the solve."""
        return self._values(as_index(index))

    def _result(self, step: int) -> Result:
        chunk = self._chunk_of(step)
        if chunk and chunk.done[step - chunk.first]:
            return replace(super()._result(step), _source=StepSource(self._problem))
        if chunk and (error := chunk.errors.get(step - chunk.first)):
            raise copy(error)
        raise NotConverged(f"step {step} was not solved: {STOPS[self._stop]}", status=self._stop)


class BatchInterrupted(KeyboardInterrupt):
    """Ctrl-C during `solve_many`. `batch` has the steps that were finished."""

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.batch = batch
