"""Threads that solve side by side, and take turns at everything else.

NumPy lets go of the GIL in every operation on more than a few hundred numbers. Two threads that
are both in Python then wake each other at every line, which costs more than the operations do.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

Answer = TypeVar("Answer")

_own = threading.local()


def cores() -> int:
    """Those that this process may run on."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class TurnTakingPool(ThreadPoolExecutor):
    """Only one of its jobs runs at a time, apart from those that are `out_of_turn`."""

    def __init__(self, threads: int) -> None:
        super().__init__(threads, "mopf")
        self._turn = threading.RLock()  # which knows its owner

    def submit(self, job: Callable[..., Answer], /, *args: Any, **kwargs: Any) -> Future[Answer]:
        def in_turn() -> Answer:
            with self.turn():
                return job(*args, **kwargs)

        return super().submit(in_turn)

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Any thread may take turns with the jobs."""
        outer = getattr(_own, "turn", None)
        try:
            _own.turn = self._turn
            self._turn.acquire()
            yield
        finally:
            _own.turn = outer
            with suppress(RuntimeError):  # Ctrl-C came while it waited for its turn
                self._turn.release()


@contextmanager
def out_of_turn() -> Iterator[None]:
    """For a long stretch without the GIL. Outside such a pool it does nothing."""
    if turn := getattr(_own, "turn", None):
        turn.release()
    try:
        yield
    finally:
        if turn:
            turn.acquire()
