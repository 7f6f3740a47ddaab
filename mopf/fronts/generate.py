"""`pareto`: from a case and its indices to a `Front`.

Each method starts from the pay-off table. That gives the ends of the front, which are the
single-index optima to within `tol`, and a range by which each index is scaled. Every index keeps a
small weight in every subproblem, so no point is only weakly efficient.

A subproblem starts from its solved neighbours. If that stalls it is tried from cold and then by the
barrier method, and only then counted as a failure. If a point turns out better than an end, the
front is made again from there.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from mopf._workers import check_workers
from mopf.case import Case
from mopf.case.elements import Values
from mopf.case.profiles import Profiles, bound_steps
from mopf.errors import CaseError
from mopf.expressions.arguments import SubjectTo, as_limits
from mopf.fronts import counting, curve, surface, sweeps
from mopf.fronts.dominance import non_dominated, solved, thinned
from mopf.fronts.failures import explain
from mopf.fronts.front import Front, cut_short
from mopf.fronts.payoff import Table, settle, settle_outages, tabulate
from mopf.fronts.problem import Problem
from mopf.fronts.repair import Repair
from mopf.fronts.running import Runner
from mopf.fronts.subproblem import Outcome, Point, Run, Unsolved
from mopf.indices import Index
from mopf.model.statement import Limits
from mopf.opf.draws import Starts
from mopf.opf.options import Options, OutOfTime
from mopf.results.outages import Security
from mopf.results.point import OperatingPoint
from mopf.schedules.plan import Plan, refuse_security

MOST_POINTS = 100_000
MOST_RESTARTS = 2


Method = Callable[[Run, Table, int, Repair], list[Point]]


def even(run: Run, table: Table, count: int, repair: Repair) -> list[Point]:
    return (curve.trace if len(table.ends) == 2 else surface.spread)(run, table, count, repair)


def _repaired(sweep: Callable[[Run, Table, int], list[Point]]) -> Method:
    def method(run: Run, table: Table, count: int, repair: Repair) -> list[Point]:
        points = non_dominated(sweep(run, table, count), table.axes)
        better = repair(points, table.axes)
        return [better.get(point, point) for point in points]

    return method


METHODS: dict[str, Method] = {
    "even": even,
    "epsilon": _repaired(sweeps.epsilon),
    "weights": _repaired(sweeps.weights),
    "parameterised": _repaired(sweeps.parameterised),
}


def pareto(
    case: Case,
    indices: Iterable[Index | str],
    *,
    points: int = 50,
    method: str = "even",
    subject_to: SubjectTo = (),
    security: Security | None = None,
    profiles: Profiles | None = None,
    cyclic: bool = True,
    initial_dispatch: OperatingPoint | Values | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Callable[[int, int], object] | None = None,
    linear_solver: str = "block",
    tol: float = 1e-6,
    max_iterations: int = Options.max_iterations,
    ordering: str = "amd",
    time_limit: float | None = None,
    starts: int = 1,
    seed: int = 0,
) -> Front:
    """Find up to `points` optima that trade two to five indices against each other.

    `method` is "even", "epsilon", "weights" or "parameterised". The work is done by `workers`
    threads, by default one for each core, or by a `concurrent.futures.Executor` or a Dask `Client`;
    the front is the same. `progress(done, total)` is called in this thread as points are finished.
    With `security`, every point survives the same outages. With `profiles`, every point is a
    `Schedule`, the indices are totals, and `cyclic` and `initial_dispatch` are as in `schedule`.

    With several `starts`, drawn from `seed`, each end and each point is also sought from those.

    Raises `Infeasible` or `NotConverged` if one of the indices has no optimum. Ctrl-C raises
    `FrontInterrupted`, which holds the points that were finished. After `time_limit` seconds the
    front has those points, and its `message` says so.

    `max_iterations` is for each subproblem. If the time runs out before any point is finished, that
    is `NotConverged`. `points` may be up to 100,000. "even" gives that many wherever the front has
    them. The other methods use the largest grid that fits, and may find a point twice. With three
    or more indices, "epsilon" may set limits that cannot be met together. "parameterised" uses 0.01
    to 100 times each range weight.

    Some indices and limits behave in their own way:

    - The price of a `SoftLimit` is paid in the first index, and is part of its column in `values`.
    - `Loadability` leaves the load factor free at every point, so least cost means least load. Add
      `Loadability() >= 1` to `subject_to` to start from the case's own.
    - `ControlAction` is swept count by count, in the calling thread and whatever the method. Its
      trade-offs are NaN.

    At most 64 threads run, or one for each core. The calling thread is one of them, and the others
    wait for `progress` to return, so keep it short. Threads keep their models, whereas another
    process builds one for each job. A job that an executor gives up on is solved in the calling
    process, with a warning. Indices travel as their terms, so your own need not be picklable.
    """
    seeded = Starts(starts, seed)
    subject_to = as_limits(subject_to)
    with Options(tol, max_iterations, linear_solver, ordering, time_limit).timed() as options:
        problem = replace(Problem.checked(case, indices, subject_to, options), security=security)
        _check(problem, points, method, progress)
        check_workers(workers, executor)
        report = progress or (lambda done, total: None)
        if profiles is not None:
            refuse_security(security)
            steps = bound_steps(case, profiles, "pareto")
            plan = Plan(steps, problem.indices, subject_to, cyclic, initial_dispatch)
            present = partial(_of_schedules, plan, problem.indices)
            options = replace(options, has_warned=True)
            problem = Problem(plan.horizon, tuple(plan.indices), Limits.of(plan.limits), options)
        elif initial_dispatch is not None or cyclic is not True:
            raise CaseError("cyclic and initial_dispatch are for schedules, and need profiles")
        elif counting.names_a_count(problem):
            if starts > 1:
                raise CaseError("starts is not built for a front of ControlAction")
            return counting.counted_front(problem, int(points), report)
        else:
            present = partial(replace)
        if security is not None:
            problem = settle_outages(problem)
        with Runner(problem, workers, executor) as runner:
            try:
                report(0, points)
                found, note = _generate(runner, method, int(points), seeded, report)
            except (KeyboardInterrupt, OutOfTime) as stop:
                if not (found := solved(o for o in runner.outcomes if o not in runner.superseded)):
                    raise
                axes = Table(found).axes
                found = thinned(non_dominated(found[::-1], axes), axes, int(points))
                return cut_short(present(_front(problem, method, found, runner.outcomes, "")), stop)
    report(points, points)
    return present(_front(problem, method, found, runner.outcomes, note))


def _of_schedules(plan: Plan, indices: tuple[Index, ...], front: Front) -> Front:
    """A front on the plan's horizon, in the user's own terms."""
    schedules: Any = tuple(map(plan.read, front.results))
    return replace(
        front, case=plan.steps.case, indices=indices, subject_to=plan.given, results=schedules
    )


def _check(problem: Problem, points: object, method: object, progress: object) -> None:
    least = len(problem.indices)
    if not isinstance(points, Integral) or int(points) < least:
        raise CaseError(f"points must be a count from {least}, one for each index, not {points!r}")
    if int(points) > MOST_POINTS:
        raise CaseError(f"points is {points}, above the limit of {MOST_POINTS:,}")
    if not isinstance(method, str) or method not in METHODS:
        raise CaseError(f"no method is called {method!r}: use {', '.join(map(repr, METHODS))}")
    if progress is not None and not callable(progress):
        raise CaseError(f"progress must be a function of (done, total), not {progress!r}")


def _generate(
    runner: Runner, method: str, count: int, starts: Starts, report: Callable[[int, int], object]
) -> tuple[list[Point], str]:
    """The points, and a note if they are too few.

    An end is a local optimum. If the front leads to a better one, it is made again from there.
    """
    table = tabulate(runner, starts)
    runner.superseded = set(runner.outcomes) - set(table.ends)
    spent = len(runner.superseded)
    runner.notify = lambda: report(min(len(runner.outcomes) - spent, count - 1), count)
    repair = Repair(runner.run, table.axes, starts, runner.superseded)
    for restarts_left in reversed(range(MOST_RESTARTS + 1)):
        if table.ideal:
            return [table.ideal], "the indices do not conflict: one point is best in all of them"
        found = non_dominated(METHODS[method](runner.run, table, count, repair), table.axes)
        if not (restarts_left and (better := table.improved(found))):
            break
        table = settle(runner.run, better)
    note = f"{len(found)} distinct efficient points were found, of {count} asked for"
    return found, note if len(found) < count else ""


def _front(
    problem: Problem, method: str, points: list[Point], outcomes: list[Outcome], note: str
) -> Front:
    failures = sorted(
        (
            explain(problem, one)
            for one in outcomes
            if isinstance(one, Unsolved) and not one.is_optional
        ),
        key=str,
    )
    reasons = Counter(failure.reason for failure in failures)
    notes = [f"{n} subproblem{'s' * (n > 1)} {reason}" for reason, n in reasons.items()]
    return Front(
        case=problem.case,
        indices=problem.indices,
        subject_to=problem.limits.given,
        method=method,
        values=np.array([point.values for point in points]) * problem.senses,
        trade_offs=np.array([point.weights for point in points]),
        results=tuple(problem.adopt(point.result) for point in points),
        failures=tuple(failures),
        message="; ".join(filter(None, [note, *notes])),
        iterations=sum(outcome.iterations for outcome in outcomes),
    )
