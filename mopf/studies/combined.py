"""The studies that one call asks for, each as a loop round the next."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from mopf.results.outages import Security
from mopf.results.point import OperatingPoint
from mopf.results.result import Result
from mopf.studies.counted import count_in
from mopf.studies.discrete import solve_discrete
from mopf.studies.fewest_actions import solve_counting
from mopf.studies.security import repriced, solve_secure
from mopf.studies.task import Solve, Task


def solve_task(
    task: Task,
    start: OperatingPoint | None,
    security: Security | None,
    discrete: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> Result:
    unsecured = _with_outer_loops(Task.solve, discrete)
    if security is None:
        return unsecured(task, start)
    result = _with_outer_loops(partial(solve_secure, security, progress), discrete)(task, start)
    return repriced(result, unsecured, task) if discrete or count_in(task) else result


def _with_outer_loops(method: Solve, discrete: bool) -> Solve:
    method = partial(solve_counting, method)
    return partial(solve_discrete, method) if discrete else method
