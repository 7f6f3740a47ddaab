"""The best of a few timings."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

import mopf

Answer = TypeVar("Answer")
ENOUGH_SECONDS = 2.0


def best_of(run: Callable[[], tuple[float, Answer]]) -> tuple[float, Answer]:
    """`run` gives its own seconds and its answer. Whatever its speed it is repeated for as long,
    so that a quick one has the same chance as a slow one to meet the machine at rest."""
    seconds = []
    while sum(seconds) < ENOUGH_SECONDS:
        taken, answer = run()
        seconds.append(taken)
    return min(seconds), answer


def timed(function: Callable[..., Answer], *arguments: Any, **options: Any) -> tuple[float, Answer]:
    begun = time.perf_counter()
    answer = function(*arguments, **options)
    return time.perf_counter() - begun, answer


def time_peer(problem: Any) -> tuple[float, Any]:
    """Ipopt times its own solve, which leaves out the building of its model."""
    return best_of(lambda: ((solution := problem.solve()).seconds, solution))


def time_solve(case: mopf.Case, **options: Any) -> tuple[float, mopf.Result]:
    """Each run has a new `Case`, so that nothing is left over from the one before."""
    return best_of(lambda: timed(mopf.solve, case.replace(), **options))
