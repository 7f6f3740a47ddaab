"""Makes the solution of a subproblem secure."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from mopf.fronts.problem import Problem
from mopf.fronts.subproblem import Point, Start
from mopf.model.starts import start_from
from mopf.model.statement import Limits, statement_of
from mopf.opf import ladders
from mopf.opf.driver import Run
from mopf.opf.smooth import SmoothOPF
from mopf.studies.security.contingencies import Contingencies
from mopf.studies.security.models import Models
from mopf.studies.security.search import Search
from mopf.studies.security.solving import with_report


def secure_point(
    problem: Problem,
    contingencies: Contingencies,
    unsecured: Run,
    start: Start,
    read: Callable[[Run], Point],
) -> Point:
    """It learns from the points in `start` alone, and not from what its worker happened to solve
    before, so that the front is the same for any workers."""
    search = Search(Models(contingencies, unsecured.model), problem.settled)
    reports = [point.result.security for _, point in start if point.result.security]
    if reports:
        search.states.update(reports[0]._after)
    run = search.secure(unsecured, [outage for report in reports for outage in report.binding])
    point = read(run)
    objective = _unsecured(problem, point) if search.modelled else point.result.objective
    result = with_report(point.result, run, search, objective, float(problem.senses[0]))
    return replace(point, result=result, iterations=result.iterations)


def _unsecured(problem: Problem, point: Point) -> float:
    """The best first index without outages, with the others no worse than at the point."""
    first, *others = problem.indices
    bounds = (problem.senses * (point.values + point.resolution))[1:].tolist()
    no_worse = [
        index >= bound if index.maximised else index <= bound
        for index, bound in zip(others, bounds, strict=True)
    ]
    limits = Limits.of([*problem.limits.given, *no_worse])
    opf = SmoothOPF(problem.options).update(problem.case, statement_of(first, limits))
    run = opf.solve(ladders.TRIAL, start_from(opf.model, point.result))
    return run.result(first, limits).objective if run.converged else math.nan
