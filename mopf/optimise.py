"""`OPF` and `solve`: one objective, under limits."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from mopf._workers import check_workers, thread_count
from mopf.case import Case
from mopf.case.network import Network
from mopf.errors import CaseError
from mopf.expressions.arguments import SubjectTo, as_index, as_limits
from mopf.indices import Cost, Index, Limit, SoftLimit
from mopf.model.statement import Limits
from mopf.opf.draws import Starts
from mopf.opf.options import Options
from mopf.opf.sensitivity import LARGEST_KEPT
from mopf.opf.smooth import SmoothOPF
from mopf.results.outages import Security
from mopf.results.point import OperatingPoint
from mopf.results.result import Result
from mopf.studies.combined import solve_task
from mopf.studies.counted import Counted, count_in
from mopf.studies.multistart import solve_from_each
from mopf.studies.security.contingencies import Contingencies
from mopf.studies.task import Task

LEAST_COST = Cost()


class OPF:
    """One problem, set up once and solved any number of times. The arguments are those of `solve`.

    It owns its model, ordering and workspace, and serves one thread at a time.

    `update` is quickest where only loads, weights or the bounds in `subject_to` differ, as the
    model is then reused. `mopf.solve(start=...)` reuses a model too. It leaves one with the result
    given as `start`, shared by the results that follow from it and freed with the last of them.
    That takes some 3 kB for each bus, and is done for up to 30,000 buses.
    """

    def __init__(
        self,
        case: Case,
        objective: Index | str = LEAST_COST,
        *,
        subject_to: SubjectTo = (),
        start: OperatingPoint | None = None,
        discrete: bool = False,
        security: Security | None = None,
        linear_solver: str = "block",
        tol: float = 1e-6,
        max_iterations: int = Options.max_iterations,
        ordering: str = "amd",
        time_limit: float | None = None,
        starts: int = 1,
        seed: int = 0,
        workers: int | None = None,
        executor: Any = None,
        progress: Callable[[int, int], object] | None = None,
    ) -> None:
        check_workers(workers, executor)
        self._starts, self._workers = Starts(starts, seed), (workers, executor)
        if progress is not None and not callable(progress):
            raise CaseError(f"progress must be a function of (done, total), not {progress!r}")
        self._progress = progress if starts == 1 else None
        threads = 1 if security is None else thread_count(workers)
        self._options = Options(
            tol, max_iterations, linear_solver, ordering, time_limit, threads=threads
        )
        self._start, self._discrete, self._security = _checked_start(start), discrete, security
        index, limits = as_index(objective, "the objective"), Limits.of(as_limits(subject_to))
        self._prepare(Task(self._smooth_opf(), case, index, limits))

    def __repr__(self) -> str:
        return f"<OPF of {self.case.name}: {self.objective.name}>"

    @property
    def case(self) -> Case:
        return self._task.case

    @property
    def objective(self) -> Index:
        return self._task.objective

    @property
    def subject_to(self) -> tuple[Limit | SoftLimit, ...]:
        return self._task.limits.given

    def update(
        self,
        case: Case | None = None,
        *,
        objective: Index | str | None = None,
        subject_to: SubjectTo | None = None,
    ) -> None:
        """Replace whatever is given. If that raises, the problem stays as it was."""
        limits = None if subject_to is None else Limits.of(as_limits(subject_to))
        objective = None if objective is None else as_index(objective, "the objective")
        changes: dict[str, Any] = {"case": case, "objective": objective, "limits": limits}
        if self._security is not None and isinstance(case, Case):
            Contingencies(Network(case), self._security, self._options)  # which checks its rows
        self._prepare(replace(self._task, **{k: v for k, v in changes.items() if v is not None}))

    def solve(self, start: OperatingPoint | None = None) -> Result:
        """Warm from `start`, by default the last result. Raises as `mopf.solve` does."""
        start = _checked_start(start) or self._start
        with self._options.timed() as self._task.opf.options:
            solve = partial(
                solve_task,
                security=self._security,
                discrete=self._discrete,
                progress=self._progress,
            )
            self._start = solve_from_each(self._task, start, self._starts, solve, *self._workers)
        return self._start

    def _smooth_opf(self) -> SmoothOPF:
        """The one cached with the start by an earlier warm solve, or else a new one."""
        if not (state := getattr(self._start, "_state", None)):
            return SmoothOPF(self._options)
        with suppress(IndexError):
            kept: SmoothOPF = state.models.pop()
            kept.options = self._options
            return kept
        return SmoothOPF(self._options, state.layout.ordering)

    def _prepare(self, task: Task) -> None:
        """Build the model now, so that bad input shows where it was given."""
        if not isinstance(task.case, Case):
            raise CaseError(f"solve needs a Case, from load_case, not {type(task.case).__name__}")
        smooth = Counted(task).smooth(0) if count_in(task) else task
        task.opf.update(smooth.case, smooth.statement)
        self._task = task


def _checked_start(start: OperatingPoint | None) -> OperatingPoint | None:
    if start is not None and not isinstance(start, OperatingPoint):
        raise CaseError(f"start must be an earlier result, not {type(start).__name__}")
    return start


def solve(
    case: Case,
    objective: Index | str = LEAST_COST,
    *,
    subject_to: SubjectTo = (),
    start: OperatingPoint | None = None,
    discrete: bool = False,
    security: Security | None = None,
    linear_solver: str = "block",
    tol: float = 1e-6,
    max_iterations: int = Options.max_iterations,
    ordering: str = "amd",
    time_limit: float | None = None,
    starts: int = 1,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    progress: Callable[[int, int], object] | None = None,
) -> Result:
    """Find a local optimum of the AC optimal power flow, or raise `Infeasible` or `NotConverged`.

    An index or a limit may be text, as on the command line: "cost + 40 * loss", "loss <= 15".

    `start` is an earlier result, of this case or of a changed copy. `tol` bounds the violation of
    any constraint, in per unit, and the relative error of the objective. With `discrete`, taps,
    shifts and shunts end on their steps. With `security`, the result survives those outages.
    `ordering` is "amd" or "minimum-fill", and `time_limit` is in seconds.

    With several `starts`, the result is the best, and its `optima` are all that were reached. The
    first is the usual start; the others are drawn from `seed`, and shared among `workers` threads
    or an `executor`, as in `pareto`.

    A secure solve works on `workers` threads too. From one start, it tells `progress(done, total)`
    in each round how many outages are not known to be violated; that count can fall again.
    """
    opf = OPF(
        case,
        objective,
        subject_to=subject_to,
        start=start,
        discrete=discrete,
        security=security,
        linear_solver=linear_solver,
        tol=tol,
        max_iterations=max_iterations,
        ordering=ordering,
        time_limit=time_limit,
        starts=starts,
        seed=seed,
        workers=workers,
        executor=executor,
        progress=progress,
    )
    result = opf.solve()
    if (state := getattr(start, "_state", None)) and len(case.bus) <= LARGEST_KEPT:
        state.models[:] = [opf._task.opf]
        object.__setattr__(result._state, "models", state.models)
    return result
