"""The kinds of study, each ready to run."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mopf._files import errors_naming
from mopf.batches.batch import Batch
from mopf.batches.running import solve_many
from mopf.case import Case
from mopf.case.profiles import Profiles
from mopf.errors import NotConverged, SolveError
from mopf.fronts.choice import Choice
from mopf.fronts.front import Front
from mopf.fronts.generate import pareto
from mopf.indices import Cost, Index, Loss
from mopf.optimise import solve
from mopf.report import Sweep
from mopf.results.outages import Security
from mopf.results.result import Result
from mopf.schedules.schedule import Schedule
from mopf.schedules.solving import schedule
from mopf.studies.power_flow import power_flow
from mopf.studies.security.analysis import ContingencyAnalysis, contingency_analysis
from mopf.study_files.sensitivities import Sensitivity

Progress = Callable[[int, int], object]

OUT_OF_TIME = "out-of-time"


@dataclass(frozen=True, eq=False)
class SingleStudy:
    """`options` are keyword arguments of `solve`."""

    case: Case
    objective: Index
    limits: Sequence[Any]
    options: Mapping[str, Any]
    sensitivities: Sequence[Sensitivity] = ()

    @property
    def indices(self) -> list[Index]:
        """Those worth reporting: the objective's, and cost and loss whether it has them or not."""
        own = [index for _, index in self.objective._parts]
        usual = [Cost(), Loss()] if len(self.case.gencost) else [Loss()]
        return own + [index for index in usual if type(index) not in map(type, own)]

    def run(self, executor: Any = None, progress: Progress | None = None) -> Result:
        return solve(
            self.case,
            self.objective,
            subject_to=self.limits,
            executor=executor,
            progress=progress,
            **self.options,
        )


@dataclass(frozen=True, eq=False)
class BatchStudy:
    """`step` in each step of the `profiles`. Its options are keyword arguments of `solve_many`."""

    step: SingleStudy
    profiles: Profiles

    def run(
        self, progress: Progress | None = None, executor: Any = None, folder: Path | None = None
    ) -> Batch:
        return solve_many(
            self.step.case,
            self.profiles,
            self.step.objective,
            subject_to=self.step.limits,
            executor=executor,
            progress=progress,
            folder=folder,
            **self.step.options,
        )


@dataclass(frozen=True, eq=False)
class ScheduleStudy:
    """`whole` over all steps of the `profiles`. Its options are keyword arguments of `schedule`."""

    whole: SingleStudy
    profiles: Profiles

    def run(self) -> Schedule:
        own = self.whole
        return schedule(
            own.case, self.profiles, own.objective, subject_to=own.limits, **own.options
        )


@dataclass(frozen=True, eq=False)
class FrontStudy:
    """`options` are keyword arguments of `pareto`."""

    case: Case
    indices: Sequence[Index]
    limits: Sequence[Any]
    options: Mapping[str, Any]
    choice: Choice | None = None

    def __post_init__(self) -> None:
        if self.choice:
            self.choice.check(len(self.indices))

    def run(self, progress: Progress | None = None, executor: Any = None) -> Front:
        return pareto(
            self.case,
            self.indices,
            subject_to=self.limits,
            executor=executor,
            progress=progress,
            **self.options,
        )


@dataclass(frozen=True, eq=False)
class ContingencyStudy:
    """The outages of `security`, from the optimum of a study or from the power flow of a case.

    `options` are keyword arguments of `power_flow`, with a time limit for the whole.
    """

    start: SingleStudy | Case
    security: Security
    options: Mapping[str, Any]
    workers: int | None = None

    def run(self, progress: Progress | None = None) -> ContingencyAnalysis:
        options, begun = dict(self.options), time.monotonic()
        start = self.start
        point = start.run() if isinstance(start, SingleStudy) else power_flow(start, **options)
        if limit := options.get("time_limit"):
            options["time_limit"] = max(limit - (time.monotonic() - begun), 0)
        return contingency_analysis(
            point, self.security, workers=self.workers, progress=progress, **options
        )


class SweepInterrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep. `sweep` has the values that were finished, at least one."""

    def __init__(self, sweep: Sweep) -> None:
        super().__init__(sweep)
        self.sweep = sweep


@dataclass(frozen=True, eq=False)
class SweepStudy:
    """`studies[i]` is the study with the parameter at `values[i]`."""

    parameter: str
    values: Sequence[Any]
    studies: Sequence[SingleStudy]

    @property
    def indices(self) -> list[Index]:
        """Those that mean the same at every value."""
        first, *others = (study.indices for study in self.studies)
        shared = set(map(repr, first)).intersection(*(map(repr, indices) for indices in others))
        return [index for index in first if repr(index) in shared]

    def run(self, progress: Progress = lambda done, total: None) -> Sweep:
        """Each value starts cold, so that its answer does not depend on the other values.

        The time limit counts from the start of the sweep.
        """
        results: list[Result | SolveError] = []
        began = time.monotonic()
        try:
            for value, study in zip(self.values, self.studies, strict=True):
                progress(len(results), len(self.values))
                with errors_naming(f"with {self.parameter} = {value}"):
                    results.append(_outcome_in_time(study, time.monotonic() - began))
        except KeyboardInterrupt:
            if not results:
                raise
            raise SweepInterrupted(self._sweep(results)) from None
        return self._sweep(results)

    def _sweep(self, results: Sequence[Result | SolveError]) -> Sweep:
        return Sweep(self.parameter, self.values[: len(results)], results, self.indices)


def is_out_of_time(outcome: object) -> bool:
    return isinstance(outcome, NotConverged) and outcome.status == OUT_OF_TIME


def _outcome_in_time(study: SingleStudy, spent: float) -> Result | SolveError:
    """Once the time has run out, no model is built."""
    if (limit := study.options.get("time_limit")) is None:
        return _outcome(study)
    message = f"{study.case.name}: not converged: the time ran out (time limit {limit:g} s)"
    if spent >= limit:
        return NotConverged(message, status=OUT_OF_TIME)
    outcome = _outcome(replace(study, options={**study.options, "time_limit": limit - spent}))
    if isinstance(outcome, NotConverged) and is_out_of_time(outcome):
        outcome.args = (message,)  # with the sweep's limit, and not what was left of it
    return outcome


def _outcome(study: SingleStudy) -> Result | SolveError:
    try:
        return study.run()
    except SolveError as error:
        return error.with_traceback(None)


Study = SingleStudy | BatchStudy | ScheduleStudy | FrontStudy | ContingencyStudy | SweepStudy
