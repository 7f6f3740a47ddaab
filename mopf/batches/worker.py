"""The one place where a chunk of steps is solved."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from mopf.batches.problem import Problem
from mopf.batches.shared_model import SharedModel
from mopf.case.steps import Steps
from mopf.errors import CaseError, Infeasible, SolveError
from mopf.opf.options import OutOfTime
from mopf.opf.smooth import SmoothOPF
from mopf.results.diagnosis import Diagnosis
from mopf.results.result import Result
from mopf.stacked.chunk import Chunk, Draft
from mopf.studies.combined import solve_task
from mopf.studies.task import Task


class Workers:
    """Solves the chunks of one problem in one process, on any number of threads."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.idle: list[SharedModel] = []
        self.stopped = threading.Event()

    def __reduce__(self) -> tuple[Callable[[Problem], Workers], tuple[Problem]]:
        return Workers, (self.problem,)

    def solve(self, first: int, steps: Steps) -> Chunk:
        """If it is stopped, or the time runs out, the chunk has the steps that were finished."""
        draft, left = Draft(first, len(steps)), list(range(len(steps)))
        if self.problem.envelope and self._may_go_on():
            try:
                model = self.idle.pop()
            except IndexError:
                model = SharedModel(self.problem)
            left = model.solve(steps, draft, self._may_go_on)
            self.idle.append(model)
        with suppress(OutOfTime):
            self._solve_each(steps, left, draft)
        return draft.finish()

    def _may_go_on(self) -> bool:
        return not self.stopped.is_set() and time.time() < self.problem.options.deadline

    def _solve_each(self, steps: Steps, places: Iterable[int], draft: Draft) -> None:
        """As `solve` would, with all its fall-backs and its diagnosis."""
        problem, opf = self.problem, SmoothOPF(self.problem.options)
        last: Result | None = None
        for place in places:
            if not self._may_go_on():
                return
            task = Task(opf, steps.case_at(place), problem.objective, problem.limits)
            try:
                result = solve_task(task, last, problem.security, problem.discrete)
            except SolveError as error:
                draft.add_error(place, error)
            except CaseError as error:  # such as a reserve that this step's units cannot hold
                draft.add_error(
                    place, Infeasible(Diagnosis(False, (), task.case, (str(error),), True))
                )
            else:
                draft.add_result(place, result)
                last = result if problem.envelope is None and _is_path_free(problem) else None


def _is_path_free(problem: Problem) -> bool:
    """Rounding and the choice of outages to give up depend on the start, so they begin cold."""
    return not problem.discrete and not (problem.security and problem.security.skip_unsurvivable)
