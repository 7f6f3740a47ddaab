"""Runs jobs in this thread, with others to help it, or on the user's executor."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, as_completed, wait
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from mopf._threads import TurnTakingPool
from mopf._workers import as_executor, check_workers, submit, thread_count, warn_of_lost_job
from mopf.errors import CaseError, SolveError
from mopf.fronts.problem import Problem
from mopf.fronts.subproblem import Job, Outcome, Point
from mopf.fronts.worker import Worker
from mopf.model.ordering import Ordering
from mopf.opf.options import OutOfTime


class WorkerPool:
    """The workers of one problem in one process. There are as many as ever ran at once."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.idle: list[Worker] = []
        self.ordering: Ordering | None = None  # of the first worker, for the others to reuse
        self.stopped = threading.Event()

    def __reduce__(self) -> tuple[Callable[[Problem], WorkerPool], tuple[Problem]]:
        return WorkerPool, (self.problem,)

    @contextmanager
    def worker(self) -> Iterator[Worker]:
        try:
            worker = self.idle.pop()
        except IndexError:
            worker = Worker(self.problem, self.ordering)
            self.ordering = worker.opf.ordering
        yield worker
        self.idle.append(worker)

    def work(self, job: Job) -> Iterator[Outcome]:
        with self.worker() as worker:
            for outcome in job(worker.solve):
                yield outcome
                if self.stopped.is_set():
                    break


def _finish(workers: WorkerPool, job: Job) -> list[Outcome]:
    """If the time runs out, the points that were finished go with the exception."""
    outcomes: list[Outcome] = []
    try:
        for outcome in workers.work(job):
            outcomes.append(outcome)
    except OutOfTime as stop:
        stop.finished = outcomes
        raise
    return outcomes


class Runner:
    """Runs rounds of jobs. `outcomes` has all that finished, and `notify` is told as they do.

    The `superseded` ones were only steps on the way to the ends of the front.
    """

    def __init__(self, problem: Problem, workers: int | None = 1, executor: Any = None) -> None:
        check_workers(workers, executor)
        self.outcomes: list[Outcome] = []
        self.superseded: set[Outcome] = set()
        self.notify: Callable[[], object] = lambda: None
        self.executor = None if executor is None else as_executor(executor)
        self.helpers = thread_count(workers) - 1 if executor is None else 0
        self.pool = TurnTakingPool(self.helpers) if self.helpers else None
        if self.pool:
            problem = replace(problem, options=replace(problem.options, turn=self.pool.turn))
        self.workers = WorkerPool(problem.frozen())

    def __enter__(self) -> Runner:
        return self

    def __exit__(self, *_: object) -> None:
        self.workers.stopped.set()
        self.notify = lambda: None  # it may refer back to the runner, and so keep every model alive
        if self.pool:
            self.pool.shutdown(wait=False, cancel_futures=True)

    def run(self, jobs: Sequence[Job]) -> list[list[Outcome]]:
        """The outcomes of each job."""
        if self.executor is not None:
            return self._hand_over(jobs, self.executor)
        if self.pool:
            return self._share(jobs, self.pool)
        return [self._run_here(job) for job in jobs]

    def _share(self, jobs: Sequence[Job], pool: TurnTakingPool) -> list[list[Outcome]]:
        """This thread works too. If it only waited, each job that ended would wake it, and it
        would take a core and the GIL from those that solve."""
        found: list[list[Outcome]] = [[] for _ in jobs]
        waiting = deque(zip(jobs, found, strict=True))
        fresh: deque[Outcome] = deque()

        def record() -> None:
            while fresh:
                self._record([fresh.popleft()])

        def work(after_each: Callable[[], None] = lambda: None) -> None:
            try:
                while waiting and not self.workers.stopped.is_set():
                    job, outcomes = waiting.popleft()
                    for outcome in self.workers.work(job):
                        outcomes.append(outcome)
                        fresh.append(outcome)
                        after_each()
            finally:
                waiting.clear()  # after an error, nobody begins another job

        helpers: list[Future[None]] = []
        try:
            with pool.turn.taken():
                helpers += (pool.submit(work) for _ in range(min(self.helpers, len(jobs) - 1)))
                work(record)
            for helper in helpers:
                helper.result()
                record()
        except (KeyboardInterrupt, OutOfTime):
            self.workers.stopped.set()
            wait(helpers)  # for the points in hand
            self.outcomes += fresh
            raise
        return found

    def _hand_over(self, jobs: Sequence[Job], executor: Executor) -> list[list[Outcome]]:
        pending: dict[Future[list[Outcome]], int] = {}
        done: dict[int, list[Outcome]] = {}
        try:
            for place, job in enumerate(jobs):
                pending[submit(executor, _finish, self.workers, job)] = place
            for future in as_completed(list(pending)):
                place = pending.pop(future)
                done[place] = self._collect(future, jobs[place])
        except BaseException:
            self._abandon(list(pending))
            raise
        return [done[place] for place in range(len(jobs))]

    def _run_here(self, job: Job) -> list[Outcome]:
        outcomes = []
        for outcome in self.workers.work(job):
            outcomes.append(outcome)
            self._record([outcome])
        return outcomes

    def _collect(self, future: Future[list[Outcome]], job: Job) -> list[Outcome]:
        """A job that the executor lost is done here, where a fault of its own will show again."""
        try:
            outcomes = future.result()
        except OutOfTime as stop:
            self.outcomes += map(self._adopt, stop.finished)
            raise
        except (CaseError, SolveError):
            raise
        except Exception as error:
            warn_of_lost_job(error)
            return self._run_here(job)
        outcomes = [self._adopt(outcome) for outcome in outcomes]
        self._record(outcomes)
        return outcomes

    def _adopt(self, outcome: Outcome) -> Outcome:
        """Let go of the copy of the case that came back from another process."""
        if isinstance(outcome, Point) and outcome.result.case is not self.workers.problem.case:
            return replace(outcome, result=self.workers.problem.adopt(outcome.result))
        return outcome

    def _record(self, outcomes: list[Outcome]) -> None:
        self.outcomes += outcomes
        self.notify()

    def _abandon(self, futures: list[Future[list[Outcome]]]) -> None:
        """Stop each job after the point in hand, and keep those that are done."""
        self.workers.stopped.set()
        for future in [future for future in futures if not future.cancel()]:
            if future.done() and not future.exception():
                self.outcomes += future.result()
