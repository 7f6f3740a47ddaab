"""From a task to its secure result."""

from __future__ import annotations

import math
from dataclasses import replace

from mopf.case.network import Network
from mopf.errors import SolveError
from mopf.model.reading import read_result
from mopf.model.solver import Solver
from mopf.results.outages import Security
from mopf.results.point import OperatingPoint
from mopf.results.result import Result
from mopf.results.security import SecurityReport
from mopf.studies.security.binding import is_binding, limits_reached, own_multipliers, with_copies
from mopf.studies.security.models import Models
from mopf.studies.security.plan import Plan
from mopf.studies.security.search import Search
from mopf.studies.task import Solve, Task


def solve_secure(request: Security, task: Task, start: OperatingPoint | None) -> Result:
    """A secure `start` lends its modelled outages. A trial gives up just what its start did."""
    plan = Plan(Network(task.case), request)
    solver = task.converge(start)
    unsecured = read_result(solver, task.objective, task.limits)
    models = Models(plan, solver.model, task.options, task.connect)
    if isinstance(start, Result) and start.security and start.security.request == request:
        search = Search(models, start.security if task.is_trial else None)
        solver = search.run(solver, start.security.modelled, start._state)
    else:
        search = Search(models)
        solver = search.run(solver)
    result = read_result(solver, task.objective, task.limits) if search.modelled else unsecured
    return with_report(result, solver, search, unsecured.objective, task.objective._sense)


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


def with_report(
    result: Result, solver: Solver, search: Search, unsecured: float, sense: float
) -> Result:
    """`result` was read from the solver that the search ended with."""
    model, plan, ledger = solver.model, search.plan, search.ledger
    grids = dict(zip(search.modelled, model.copies, strict=True))
    prices = dict(zip(search.modelled, own_multipliers(model), strict=True))
    secured = tuple(outage for outage in plan.outages if outage not in ledger.unsurvivable)
    report = SecurityReport(
        request=plan.request,
        secured=secured,
        modelled=tuple(sorted(grids)),
        binding={
            outage: limits_reached(model, outage, prices[outage])
            for outage in sorted(grids)
            if is_binding(model, grids[outage])
        },
        splitting=plan.splitting,
        unsurvivable=dict(sorted(ledger.unsurvivable.items())),
        conflicting=tuple(sorted(ledger.conflicting)),
        unsecured_objective=unsecured,
        price=sense * (result.objective - unsecured),
        rounds=search.rounds,
        _before=OperatingPoint(**result._fields()),
        _after={outage: search.states[outage] for outage in secured},
    )
    multipliers = with_copies(result.multipliers, prices.values())
    return replace(result, iterations=search.iterations, multipliers=multipliers, security=report)
