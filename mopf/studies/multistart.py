"""The best of several starts, and the distinct optima that they reach."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from mopf._threads import TurnTakingPool
from mopf._workers import as_executor, submit, thread_count, warn_of_lost_job
from mopf.errors import Infeasible, SolveError
from mopf.opf.draws import Draw, Starts
from mopf.opf.options import OutOfTime
from mopf.opf.smooth import SmoothOPF
from mopf.results.point import OperatingPoint
from mopf.results.result import Optimum, Result
from mopf.studies.task import Solve, Task

DISTINCT = 10  # tolerances, between two objectives that count as different optima

Outcome = Result | SolveError | OutOfTime


def solve_from_each(
    task: Task,
    start: OperatingPoint | None,
    starts: Starts,
    solve: Solve,
    workers: int | None,
    executor: Any,
) -> Result:
    """A start that fails is passed over; if all do, the first one's error is raised. That is at
    once if it is proven."""
    if starts.count == 1:
        return solve(task, start)
    outcomes: list[Outcome] = []
    try:
        outcomes.append(solve(task, start))
    except SolveError as error:
        if isinstance(error, Infeasible) and error.diagnosis.proven:
            raise
        outcomes.append(error)
    with _mapping(_Solver(task, solve), workers, executor) as solve_each:
        for numbers in starts.rounds():
            optima = _distinct(outcomes, task)
            best = optima[0].result._state if optima else None
            outcomes += solve_each([starts.draw(number, best) for number in numbers])
            if any(isinstance(outcome, OutOfTime) for outcome in outcomes):
                break
    if not (optima := _distinct(outcomes, task)):
        assert isinstance(outcomes[0], SolveError)
        raise outcomes[0]
    if (tried := sum(not isinstance(one, OutOfTime) for one in outcomes)) < starts.count:
        message = f"the time ran out after {tried:,} of {starts.count:,} starts"
        warnings.warn(f"{message}; this is the best of those", RuntimeWarning, stacklevel=4)
    iterations = sum(getattr(outcome, "iterations", 0) for outcome in outcomes)
    return replace(optima[0].result, iterations=iterations, _optima=optima)


class _Solver:
    """Solves from draws, with a model for each thread that is at work at once."""

    def __init__(self, task: Task, solve: Solve) -> None:
        self.stated, self.solve = (task.case, task.objective, task.limits), solve
        self.options = replace(task.opf.options, has_warned=True, threads=1)
        self.idle: list[SmoothOPF] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "idle": []}

    def __call__(self, draw: Draw) -> Outcome:
        try:
            opf = self.idle.pop()
        except IndexError:
            opf = SmoothOPF(self.options)
        try:
            return self.solve(Task(opf, *self.stated, draw=draw), None)
        except (SolveError, OutOfTime) as error:
            return error.with_traceback(None)
        finally:
            self.idle.append(opf)


@contextmanager
def _mapping(
    solver: _Solver, workers: int | None, executor: Any
) -> Iterator[Callable[[list[Draw]], Iterable[Outcome]]]:
    if executor is not None:
        yield partial(_hand_over, as_executor(executor), solver)
    elif (count := thread_count(workers)) == 1:
        yield partial(map, solver)
    else:
        with TurnTakingPool(count) as pool:
            solver.options = replace(solver.options, turn=pool.turn)
            yield partial(pool.map, solver)


def _hand_over(executor: Executor, solver: _Solver, draws: list[Draw]) -> Iterator[Outcome]:
    futures = [submit(executor, solver, draw) for draw in draws]
    try:
        for draw, future in zip(draws, futures, strict=True):
            if error := future.exception():
                warn_of_lost_job(error)
            yield solver(draw) if error else future.result()
    finally:
        for future in futures:
            future.cancel()


def _adopted(result: Result, task: Task) -> Result:
    """One from another process, made to refer to the user's own case and limits."""
    if result.case is task.case:
        return result
    pairs = zip(result.limits, task.limits.given, strict=True)
    return replace(result, case=task.case, limits=tuple(replace(a, limit=b) for a, b in pairs))


def _distinct(outcomes: list[Outcome], task: Task) -> tuple[Optimum, ...]:
    """The best first, each with the result of the first start that reached it."""
    found = {k: one for k, one in enumerate(outcomes) if isinstance(one, Result)}
    model, sense = task.opf.model, task.objective._sense
    groups: list[list[int]] = []
    for k in sorted(found, key=lambda k: sense * found[k].objective):
        leader = found[groups[-1][0]].objective if groups else None
        gap = model.acceptable_gap(task.opf.options.tol, found[k].objective)
        if leader is None or abs(found[k].objective - leader) > DISTINCT * gap:
            groups.append([])
        groups[-1].append(k)
    return tuple(
        Optimum(_adopted(found[min(group)], task), tuple(sorted(group))) for group in groups
    )
