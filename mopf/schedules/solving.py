"""`schedule`: from a case and its profiles to a `Schedule`."""

from __future__ import annotations

from dataclasses import fields, replace
from numbers import Integral
from typing import Any

import numpy as np

from mopf.case import Case
from mopf.case.elements import Values
from mopf.case.profiles import Profiles, bound_steps
from mopf.errors import CaseError
from mopf.expressions.arguments import SubjectTo, as_index, as_limits
from mopf.indices import Index
from mopf.model.statement import Limits
from mopf.opf.options import Options
from mopf.opf.smooth import SmoothOPF
from mopf.optimise import LEAST_COST
from mopf.results.point import OperatingPoint
from mopf.results.result import Result
from mopf.schedules.plan import Plan, refuse_security
from mopf.schedules.schedule import OF_STORAGE, Schedule
from mopf.stacked.chunk import OF_A_RESULT
from mopf.studies.combined import solve_task
from mopf.studies.task import Task


def schedule(
    case: Case,
    profiles: Profiles,
    objective: Index | str = LEAST_COST,
    *,
    subject_to: SubjectTo = (),
    cyclic: bool = True,
    initial_dispatch: OperatingPoint | Values | None = None,
    start: Schedule | None = None,
    moved_by: int = 0,
    discrete: bool = False,
    security: None = None,
    linear_solver: str = "block",
    tol: float = 1e-6,
    max_iterations: int = Options.max_iterations,
    ordering: str = "amd",
    time_limit: float | None = None,
) -> Schedule:
    """One optimisation over all steps, tied by ramps and storage. Raises as `solve` does.

    An index is the sum over the steps of hours times its value, and `each_step` makes a limit hold
    in every step. With `cyclic`, storage ends with no less energy than it had. The first step ramps
    from `initial_dispatch`, a result or MW for some or all generators, if that is given.
    `start` is an earlier schedule to begin warm from, whose step `moved_by` is step 0 here.

    A schedule may have 1,500,000 buses times steps. Its steps times the square of its number of
    ramps and storage units may be 500,000,000. `tol` is relative to the total, so a step of seconds
    among steps of days needs a smaller one.
    """
    steps = bound_steps(case, profiles, "schedule")
    index, limits = as_index(objective, "the objective"), as_limits(subject_to)
    refuse_security(security)
    with Options(tol, max_iterations, linear_solver, ordering, time_limit).timed() as options:
        plan = Plan(steps, [index], limits, cyclic, initial_dispatch)
        earlier = _start(start, moved_by, len(steps))
        known = earlier._state.layout.ordering if earlier and earlier._state else None
        opf = SmoothOPF(replace(options, has_warned=True), known)
        task = Task(opf, plan.horizon, plan.indices[0], Limits.of(plan.limits))
        return plan.read(solve_task(task, earlier, None, discrete))


def _start(start: Schedule | None, moved_by: int, count: int) -> Result | None:
    """For `count` steps. A schedule of a front, or a saved one, has set points but no state."""
    if not isinstance(start, Schedule | None):
        raise CaseError(
            f"start must be an earlier schedule, not {type(start).__name__}; "
            "a dispatch to ramp from is initial_dispatch"
        )
    if not isinstance(moved_by, Integral) or not 0 <= moved_by < (
        1 if start is None else len(start)
    ):
        raise CaseError(f"moved_by must be a step of start, counted from 0, not {moved_by!r}")
    if start is None:
        return None
    if start._state is not None:
        return replace(start[0], _state=start._state.moved_on(int(moved_by), len(start)))
    later = np.minimum(np.arange(count) + moved_by, len(start) - 1)
    names = (one.name for one in fields(start[0]) if one.name in (*OF_A_RESULT, *OF_STORAGE))
    arrays: dict[str, Any] = {name: getattr(start, name) for name in names if name != "objective"}
    return replace(start[0], **{name: table[later].ravel() for name, table in arrays.items()})
