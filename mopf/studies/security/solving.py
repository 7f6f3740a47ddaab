"""From a task to its secure result."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from mopf.case.network import Network
from mopf.errors import Infeasible, SolveError
from mopf.opf.driver import Run
from mopf.results.outages import Security
from mopf.results.point import OperatingPoint
from mopf.results.result import Result
from mopf.results.security import SecurityReport
from mopf.studies.security.binding import is_binding, limits_reached, own_multipliers, with_copies
from mopf.studies.security.contingencies import Contingencies
from mopf.studies.security.models import Models
from mopf.studies.security.search import Search
from mopf.studies.task import Solve, Task


def solve_secure(
    request: Security,
    progress: Callable[[int, int], object] | None,
    task: Task,
    start: OperatingPoint | None,
) -> Result:
    """It begins with the modelled outages of `start`. A trial gives up just what that did.

    That an outage cannot be survived is a local verdict, so it is not taken from a warm start.
    """
    if start and not task.held:
        with suppress(Infeasible):
            return _secure(request, progress, task, start)
        start = None
    return _secure(request, progress, task, start)


def _secure(
    request: Security,
    progress: Callable[[int, int], object] | None,
    task: Task,
    start: OperatingPoint | None,
) -> Result:
    contingencies = Contingencies(Network(task.case), request, task.opf.options)
    run = task.run(start)
    unsecured, models = run.result(task.objective, task.limits), Models(contingencies, run.model)
    if isinstance(start, Result) and start.security and start.security.request == request:
        search = Search(models, start.security if task.held else None, progress)
        run = search.secure(run, start.security.modelled, start._state)
    else:
        search = Search(models, progress=progress)
        run = search.secure(run)
    result = run.result(task.objective, task.limits) if search.modelled else unsecured
    return with_report(result, run, search, unsecured.objective, task.objective._sense)


def repriced(result: Result, unsecured: Solve, task: Task) -> Result:
    """After a search over variations of the task, whose last trial priced only itself."""
    assert result.security
    try:
        objective = unsecured(task, None).objective
    except SolveError:
        objective = math.nan
    price = task.objective._sense * (result.objective - objective)
    report = replace(result.security, unsecured_objective=objective, price=price)
    return replace(result, security=report)


def with_report(result: Result, run: Run, search: Search, unsecured: float, sense: float) -> Result:
    """`result` was read from the run that the search ended with."""
    model, contingencies, status = run.model, search.contingencies, search.status
    grids = dict(zip(search.modelled, model.grids[1:], strict=True))
    prices = dict(zip(search.modelled, own_multipliers(model), strict=True))
    secured = tuple(outage for outage in contingencies.outages if outage not in status.unsurvivable)
    report = SecurityReport(
        request=contingencies.request,
        secured=secured,
        modelled=tuple(sorted(grids)),
        binding={
            outage: limits_reached(grids[outage], outage, prices[outage], model.workspace.x)
            for outage in sorted(grids)
            if is_binding(model, grids[outage])
        },
        splitting=contingencies.splitting,
        unsurvivable=dict(sorted(status.unsurvivable.items())),
        conflicting=tuple(sorted(status.conflicting)),
        unsecured_objective=unsecured,
        price=sense * (result.objective - unsecured),
        rounds=search.rounds,
        _unit=result._unit,
        _base_binding=result.binding,
        _before=OperatingPoint(**result._fields()),
        _after={outage: search.states[outage] for outage in secured},
    )
    multipliers = with_copies(result.multipliers, prices.values())
    return replace(result, iterations=search.iterations, multipliers=multipliers, security=report)
