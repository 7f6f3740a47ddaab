"""`solve`: one objective, under limits."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from mopf.case import Case
from mopf.errors import CaseError
from mopf.indices import Cost, Index, Limit, SoftLimit
from mopf.model.solver import Options
from mopf.model.statement import Limits
from mopf.results.outages import Security
from mopf.results.point import OperatingPoint
from mopf.results.result import Result
from mopf.studies.counted import count_in
from mopf.studies.discrete import solve_discrete
from mopf.studies.fewest_actions import solve_counting
from mopf.studies.security import repriced, solve_secure
from mopf.studies.task import Solve, Task

LEAST_COST = Cost()


def solve(
    case: Case,
    objective: Index = LEAST_COST,
    *,
    subject_to: Iterable[Limit | SoftLimit] = (),
    start: OperatingPoint | None = None,
    discrete: bool = False,
    security: Security | None = None,
    linear_solver: str = "block",
    tol: float = 1e-6,
    max_iterations: int = Options.max_iterations,
) -> Result:
    """Find a local optimum of the AC optimal power flow, or raise `Infeasible` or `NotConverged`.

    `start` is an earlier result, of this case or of a changed copy. `tol` bounds the violation of
    any constraint, in per unit, and the relative error of the objective. With `discrete`, taps,
    shifts and shunts end on their steps. With `security`, the result survives those outages.
    """
    if not isinstance(case, Case):
        raise CaseError(f"solve needs a Case, from load_case, not {type(case).__name__}")
    if not isinstance(objective, Index):
        raise CaseError(f"the objective must be an index, such as Loss(), not {objective!r}")
    if not isinstance(start, OperatingPoint | None):
        raise CaseError(f"start must be an earlier result, not {type(start).__name__}")
    task = Task(case, objective, Limits.of(subject_to), Options(tol, max_iterations, linear_solver))
    if security is None:
        return _with_outer_loops(Task.solve, discrete)(task, start)
    result = _with_outer_loops(partial(solve_secure, security), discrete)(task, start)
    if discrete or count_in(task):
        return repriced(result, _with_outer_loops(Task.solve, discrete), task)
    return result


def _with_outer_loops(method: Solve, discrete: bool) -> Solve:
    method = partial(solve_counting, method)
    return partial(solve_discrete, method) if discrete else method
