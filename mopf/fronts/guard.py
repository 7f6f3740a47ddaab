"""Makes the solution of a subproblem secure."""

from __future__ import annotations

import math
from dataclasses import replace

from mopf.errors import NotConverged
from mopf.fronts.problem import Problem
from mopf.fronts.subproblem import Point, Start
from mopf.model.reading import read_result, start_from
from mopf.model.solver import Solver
from mopf.model.statement import Limits
from mopf.studies.recovery import attempt
from mopf.studies.security.models import Models
from mopf.studies.security.plan import Plan
from mopf.studies.security.search import Search
from mopf.studies.security.solving import with_report
from mopf.studies.task import Task


class Guard:
    """Serves one subproblem. It learns from the points in `start` alone, and not from what its
    worker happened to solve before, so that the front is the same for any workers."""

    def __init__(self, problem: Problem, plan: Plan, unsecured: Solver, start: Start) -> None:
        self.problem = problem
        models = Models(plan, unsecured.model, problem.options)
        self.search = Search(models, problem.settled, threads=1)
        reports = [point.result.security for _, point in start if point.result.security]
        if reports:
            self.search.states.update(reports[0]._after)
        likely = [outage for report in reports for outage in report.binding]
        self.solver = self.search.run(unsecured, likely)

    def report(self, point: Point) -> Point:
        """The point that was read from `solver`, with its `SecurityReport`."""
        unsecured = self._unsecured(point) if self.search.modelled else point.result.objective
        sense = float(self.problem.senses[0])
        result = with_report(point.result, self.solver, self.search, unsecured, sense)
        return replace(point, result=result, iterations=result.iterations)

    def _unsecured(self, point: Point) -> float:
        """The best first index without outages, with the others no worse than at the point."""
        problem = self.problem
        first, *others = problem.indices
        bounds = (problem.senses * (point.values + point.resolution))[1:].tolist()
        no_worse = [
            index >= bound if index.maximised else index <= bound
            for index, bound in zip(others, bounds, strict=True)
        ]
        limits = Limits.of([*problem.limits.given, *no_worse])
        model = Task(problem.case, first, limits, problem.options).model()
        try:
            solver = attempt(model, problem.options, start_from(model, point.result))
        except NotConverged:
            return math.nan
        return read_result(solver, first, limits).objective
