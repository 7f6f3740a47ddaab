"""What every study lets its caller choose about the solver."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from mopf._choices import LINEAR_SOLVERS, ORDERINGS
from mopf._threads import Turn
from mopf.errors import CaseError, NotConverged


@dataclass(frozen=True)
class Options:
    """`deadline` is by the wall clock, which other processes share. The solver passes its `turn`
    to another thread while it iterates. With `has_warned`, the caller has already said what the
    network leaves out. Screening, and a model of many copies, may use so many `threads`."""

    tol: float = 1e-6
    max_iterations: int = 1000
    linear_solver: str = "block"
    ordering: str = "amd"
    time_limit: float | None = None
    deadline: float = math.inf
    turn: Turn | None = None
    has_warned: bool = False
    threads: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.tol, (float, Real)) or not 0 < self.tol < math.inf:
            raise CaseError(f"tol must be a positive number, not {self.tol!r}")
        if not isinstance(self.max_iterations, (int, Integral)) or self.max_iterations < 0:
            raise CaseError(f"max_iterations must be a count, not {self.max_iterations!r}")
        for name, known in (("linear_solver", LINEAR_SOLVERS), ("ordering", ORDERINGS)):
            if not isinstance(given := getattr(self, name), str) or given not in known:
                raise CaseError(f"{name} must be {' or '.join(map(repr, known))}, not {given!r}")
        limit = self.time_limit
        if limit is not None and (
            isinstance(limit, bool) or not isinstance(limit, Real) or not limit >= 0
        ):
            raise CaseError(f"time_limit must be a number of seconds from 0 up, not {limit!r}")

    @contextmanager
    def timed(self) -> Iterator[Options]:
        """The options for a study that begins now. If its time runs out, it is `NotConverged`."""
        limit = self.time_limit
        try:
            yield self if limit is None else replace(self, deadline=time.time() + limit)
        except OutOfTime as stop:
            raise copy(stop.args[0]) from None  # itself, it would be its own context


class OutOfTime(Exception):
    """Carries a `NotConverged` past the loops that would take it for one failed trial."""

    def __init__(self, failure: NotConverged) -> None:
        super().__init__(failure)
        self.finished: list[Any] = []
