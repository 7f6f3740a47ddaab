"""The `workers`, `executor` and `progress` arguments of a study."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from numbers import Integral
from typing import Any

from mopf._threads import Answer, cores
from mopf.errors import CaseError

MOST_THREADS = 64

Progress = Callable[[int, int], object]


def check_workers(workers: int | None, executor: Any) -> None:
    if workers is not None and executor is not None:
        raise CaseError("give workers or an executor, not both")
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise CaseError(f"workers must be a count of threads from 1 up, not {workers!r}")
    if executor is not None:
        as_executor(executor)


def thread_count(workers: int | None) -> int:
    """Each thread holds a model, and far more of them than cores only use up memory."""
    return cores() if workers is None else min(int(workers), max(cores(), MOST_THREADS))


def as_executor(executor: Any) -> Executor:
    if isinstance(executor, Executor):
        return executor
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    raise CaseError(
        "executor must be a concurrent.futures.Executor or a Dask Client, "
        f"not {type(executor).__name__}"
    )


def submit(executor: Executor, job: Callable[..., Answer], *arguments: Any) -> Future[Answer]:
    """A pool that has lost a process takes no more jobs, and so loses those too."""
    try:
        return executor.submit(job, *arguments)
    except BrokenExecutor as error:
        lost: Future[Answer] = Future()
        lost.set_exception(error)
        return lost


def warn_of_lost_job(error: BaseException) -> None:
    message = f"the executor lost a job ({error!r}), which is solved in this process"
    warnings.warn(message, RuntimeWarning, stacklevel=3)


def check_progress(progress: object) -> None:
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise CaseError(f"progress must be True or a function of (done, total), not {progress!r}")


@contextmanager
def reporting(progress: Progress | bool | None, total: int) -> Iterator[Progress]:
    if progress is not True:
        yield progress or (lambda done, total: None)
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Solving", total=total)
        yield lambda done, _: bar.update(task, completed=done)
