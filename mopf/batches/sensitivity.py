"""The sensitivities of one step of a batch, which keeps no model and no solver's state."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mopf._typing import Floats
from mopf.batches.problem import Problem
from mopf.indices import Index
from mopf.opf.sensitivity import check_request, reduced
from mopf.optimise import solve
from mopf.results.result import Result


@dataclass(eq=False)
class StepSource:
    """The first sensitivity solves the step again, warm from its result."""

    problem: Problem
    _solved: Result | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(self, self.problem.indices)

    def sensitivity(self, result: Result, of: Index | str, to: str) -> Floats:
        check_request(of, to)
        problem, options = self.problem, self.problem.options
        self._solved = self._solved or solve(
            result.case,
            problem.objective,
            subject_to=problem.limits.given,
            start=result,
            discrete=problem.discrete,
            security=problem.security,
            linear_solver=options.linear_solver,
            tol=options.tol,
            max_iterations=options.max_iterations,
            ordering=options.ordering,
        )
        return self._solved.sensitivity(of, to)
