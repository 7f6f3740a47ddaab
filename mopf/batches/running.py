"""`solve_many`: from a case and its profiles to a `Batch`."""

from __future__ import annotations

import os
from collections import deque
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from mopf._threads import TurnTakingPool
from mopf._workers import (
    Progress,
    as_executor,
    check_progress,
    check_workers,
    reporting,
    submit,
    thread_count,
    warn_of_lost_job,
)
from mopf.batches.batch import Batch, BatchInterrupted
from mopf.batches.folder import open_folder
from mopf.batches.problem import Problem, shares_a_model
from mopf.batches.worker import Workers
from mopf.case import Case
from mopf.case.network import Network
from mopf.case.profiles import Profiles, bound_steps
from mopf.case.steps import Steps
from mopf.errors import CaseError, SolveError
from mopf.expressions.arguments import SubjectTo, as_index, as_limits
from mopf.indices import Index
from mopf.model.statement import Limits
from mopf.opf.options import Options
from mopf.optimise import LEAST_COST, OPF
from mopf.results.outages import Security
from mopf.stacked.chunk import Chunk, Chunks
from mopf.studies.security.contingencies import Contingencies

# A chunk begins cold, which costs about two steps more, and takes up to about half a second.
FEWEST_STEPS, MOST_STEPS, MOST_BUS_STEPS = 12, 2048, 60_000
CHUNKS_TO_SHARE = 8  # so many, if there are steps enough, keep a few workers equally busy
FEWEST_BUS_STEPS = 6_000  # in half a chunk; in less, its millisecond of Python would show
CHUNKS_IN_HAND = 256  # on an executor; more would only hold memory
MOST_BYTES_IN_MEMORY = 4 * 2**30  # of results: half of what a small laptop has


def solve_many(
    case: Case,
    profiles: Profiles,
    objective: Index | str = LEAST_COST,
    *,
    subject_to: SubjectTo = (),
    workers: int | None = None,
    executor: Any = None,
    progress: Progress | bool | None = None,
    folder: str | os.PathLike[str] | None = None,
    discrete: bool = False,
    security: Security | None = None,
    linear_solver: str = "block",
    tol: float = 1e-6,
    max_iterations: int = Options.max_iterations,
    ordering: str = "amd",
    time_limit: float | None = None,
) -> Batch:
    """Solve the case once for each step of the profiles. A step that fails stops no other.

    The work is done by `workers` threads, by default one for each core, or by a
    `concurrent.futures.Executor` or a Dask `Client`; the batch is the same to the last bit.
    `progress` is True for a bar, or a function of (done, total) that is called in this thread.

    Ctrl-C raises `BatchInterrupted`, which holds the steps that were finished. After `time_limit`
    seconds the batch has those steps, and its `message` says so.

    With a `folder`, results are written there as they come, and not kept in memory. The same call
    again goes on from there, and `load_batch` opens it. Without one, results may take 4 GiB.

    A step takes 48 bytes for each bus, 16 for each generator and 32 for each branch.

    When a call goes on from a folder:

    - Only missing chunks are solved, and damaged ones, with a warning. With the same mopf on the
      same machine, the files end as those of a run that was never cut off.
    - `workers`, `executor` and `time_limit` may differ. The folder of another problem, or one with
      other files and no `batch.mopf`, is refused and left as it is.
    - An index of your own is saved as its terms on the case as given. A change to its code that
      leaves those terms alone is not noticed.
    - Labels must be time stamps, dates, text, numbers or tuples of text and numbers.
    """
    steps = bound_steps(case, profiles, "solve_many")
    check_workers(workers, executor)
    if folder is None:
        _check_fits_in_memory(steps)
    check_progress(progress)
    index, limits = as_index(objective, "the objective"), Limits.of(as_limits(subject_to))
    with Options(tol, max_iterations, linear_solver, ordering, time_limit).timed() as options:
        problem = _checked(Problem(index, limits, options, security, discrete), steps)
        chunks, edges = Chunks(), chunk_edges(len(steps), len(steps.case.bus))
        if folder is not None:
            chunks = saved = open_folder(folder, problem, steps, edges)
            edges = saved.edges
        try:
            with reporting(progress, len(steps)) as report:
                _Runner(problem, steps, chunks, edges, report).run(workers, executor)
        except KeyboardInterrupt:
            raise BatchInterrupted(Batch(problem, steps, chunks, "interrupted")) from None
    return Batch(problem, steps, chunks, "out-of-time")


def _check_fits_in_memory(steps: Steps) -> None:
    """Counted are the arrays that change in every step: voltages, loads, prices, outputs, flows."""
    case = steps.case
    size = 8 * len(steps) * (6 * len(case.bus) + 2 * len(case.gen) + 4 * len(case.branch))
    if size > MOST_BYTES_IN_MEMORY:
        raise CaseError(
            f"the results of {len(steps):,} steps of {case.name} would take {size / 2**30:,.1f} "
            f"GiB, beyond the limit of {MOST_BYTES_IN_MEMORY // 2**30} GiB in memory: "
            "give folder=PATH to write them to disk"
        )


def _checked(problem: Problem, steps: Steps) -> Problem:
    """What is wrong with every step is an error of the call, and not a failure of each."""
    envelope, limits = steps.envelope(), problem.limits.given
    if problem.security is not None:
        Contingencies(Network(envelope), problem.security, problem.options)  # which checks its rows
    try:
        OPF(envelope, problem.objective, subject_to=limits)
        is_shared = shares_a_model(problem, steps, envelope)
    except SolveError:  # in the solve behind a named target, which some steps may yet pass
        is_shared = False
    Network(envelope).warn()
    options = replace(problem.options, has_warned=True)
    return replace(problem, options=options, envelope=envelope if is_shared else None)


def chunk_edges(count: int, buses: int) -> list[int]:
    """They depend on the size of the batch alone, which is why it is the same for any workers.

    The last two chunks are halved again and again, so that the workers end together.
    """
    longest = min(max(MOST_BUS_STEPS // buses, 2 * FEWEST_STEPS), MOST_STEPS)
    chunks = max(-(-count // longest), min(CHUNKS_TO_SHARE, count // FEWEST_STEPS))
    chunks += chunks % 2 * (chunks > 1)
    edges: list[int] = (np.arange(chunks + 1) * count // chunks).tolist()
    fewest = max(FEWEST_STEPS, FEWEST_BUS_STEPS // buses)
    while len(edges) > 2 and edges[-1] - edges[-2] >= 2 * fewest:
        first, middle, end = edges[-3:]
        edges[-2:-1] = (first + middle) // 2, middle, (middle + end) // 2
    return edges


class _Runner:
    """Has the chunks that are missing solved, and keeps each as it comes."""

    def __init__(
        self, problem: Problem, steps: Steps, chunks: Chunks, edges: list[int], report: Progress
    ) -> None:
        self.problem, self.steps, self.chunks, self.report = problem, steps, chunks, report
        kept = set(chunks.firsts())
        self.waiting = deque(span for span in pairwise(edges) if span[0] not in kept)
        self.finished = len(steps) - sum(end - first for first, end in self.waiting)
        self.pending: dict[Future[Chunk], tuple[int, Steps]] = {}

    def run(self, workers: int | None, executor: Any) -> None:
        """Even one worker is a thread of its own, so that Ctrl-C loses no step that it finished."""
        self.report(self.finished, len(self.steps))
        with ExitStack() as stack:
            if executor is None:
                count = thread_count(workers)
                pool = stack.enter_context(TurnTakingPool(count))
                options = replace(self.problem.options, turn=pool.turn)
                self._share(pool, Workers(replace(self.problem, options=options)), 2 * count, True)
            else:
                self._share(as_executor(executor), Workers(self.problem), CHUNKS_IN_HAND, False)

    def _share(self, executor: Executor, workers: Workers, most: int, is_own: bool) -> None:
        try:
            while self.waiting or self.pending:
                self._submit(executor, workers, most)
                for future in wait(self.pending, return_when=FIRST_COMPLETED).done:
                    if (error := future.exception()) and not is_own:
                        warn_of_lost_job(error)
                        self._keep(workers.solve(*self.pending[future]))
                    else:
                        self._keep(future.result())
                    del self.pending[future]
                    self.report(self.finished, len(self.steps))
        except BaseException:
            workers.stopped.set()
            for future in [future for future in self.pending if not future.cancel()]:
                if (is_own or future.done()) and not future.exception():
                    self._keep(future.result())
            raise

    def _submit(self, executor: Executor, workers: Workers, most: int) -> None:
        """An idle thread must not begin a job before that is `pending`, where Ctrl-C looks."""
        turn = executor.turn if isinstance(executor, TurnTakingPool) and not self.pending else None
        with turn.taken() if turn else nullcontext():
            while self.waiting and len(self.pending) < most:
                first, end = self.waiting.popleft()
                job = first, self.steps[first:end]
                self.pending[submit(executor, workers.solve, *job)] = job

    def _keep(self, chunk: Chunk) -> None:
        self.chunks.add(chunk)
        self.finished += chunk.finished
