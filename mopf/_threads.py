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


def cores() -> int:
    """Those that this process may run on."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Turn:
    """The right to run Python, among the threads of one pool."""

    def __init__(self) -> None:
        self._lock = threading.RLock()  # which knows its owner

    @contextmanager
    def taken(self) -> Iterator[None]:
        try:
            self._lock.acquire()
            yield
        finally:
            with suppress(RuntimeError):  # Ctrl-C came while it waited for its turn
                self._lock.release()

    @contextmanager
    def passed(self) -> Iterator[None]:
        """For a long stretch without the GIL. In a thread whose turn it is not, it does nothing."""
        had_it = False
        try:
            with suppress(RuntimeError):
                self._lock.release()
                had_it = True
            yield
        finally:
            if had_it:
                self._lock.acquire()


class TurnTakingPool(ThreadPoolExecutor):
    """Only one of its jobs runs at a time, apart from those that have passed their `turn`."""

    def __init__(self, threads: int) -> None:
        super().__init__(threads, "mopf")
        self.turn = Turn()

    def submit(self, job: Callable[..., Answer], /, *args: Any, **kwargs: Any) -> Future[Answer]:
        def in_turn() -> Answer:
            with self.turn.taken():
                return job(*args, **kwargs)

        return super().submit(in_turn)
