"""Fronts that name `ControlAction`, which has no slope for the other methods to follow.

The count is limited to one whole number after another, and under each limit the other indices are
minimised: alone if there is one, and as weighted sums if there are more.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from mopf._typing import Floats
from mopf.errors import SolveError
from mopf.fronts.front import Front, cut_short
from mopf.fronts.problem import Problem
from mopf.indices import ControlAction, Index, Limit
from mopf.indices.base import WeightedSum
from mopf.model.statement import Limits
from mopf.opf.options import OutOfTime
from mopf.opf.smooth import SmoothOPF
from mopf.results.result import Result
from mopf.studies.combined import solve_task
from mopf.studies.task import Task


def names_a_count(problem: Problem) -> bool:
    indices = (*problem.indices, *(limit.index for limit in problem.limits.given))
    return any(isinstance(part, ControlAction) for index in indices for _, part in index._parts)


def counted_front(problem: Problem, points: int, report: Callable[[int, int], object]) -> Front:
    """Its trade-off rates are NaN, as a count has no multiplier."""
    found: list[Result] = []
    missed = 0
    try:
        for index in problem.indices:
            report(len(found), points)
            found.append(_solve(problem, index))
        for objective, limits in _trials(problem, found, points - len(found)):
            report(len(found) + missed, points)
            try:
                found.append(_solve(problem, objective, limits))
            except SolveError:
                missed += 1
    except (KeyboardInterrupt, OutOfTime) as stop:
        if not found:
            raise
        return cut_short(replace(_front(problem, found, points, missed), message=""), stop)
    report(points, points)
    return _front(problem, found, points, missed)


def _front(problem: Problem, found: list[Result], points: int, missed: int) -> Front:
    import moocore  # slow to import

    values = np.array([problem.values(result.value) for result in found])
    rows = np.flatnonzero(moocore.is_nondominated(values))
    rows = rows[np.lexsort(values[rows].T[::-1])]
    notes = {
        f"{len(rows)} distinct efficient points were found, of {points} asked for": len(rows)
        < points,
        f"{missed} of the subproblems gave no point": missed,
    }
    return Front(
        case=problem.case,
        indices=problem.indices,
        subject_to=problem.limits.given,
        method="epsilon" if len(_smooth(problem)) == 1 else "weights",
        values=values[rows] * problem.senses,
        trade_offs=np.full(values[rows].shape, np.nan),
        results=tuple(found[row] for row in rows),
        message="; ".join(note for note, applies in notes.items() if applies),
        iterations=sum(result.iterations for result in found),
    )


def _smooth(problem: Problem) -> list[Index]:
    return [index for index in problem.indices if not isinstance(index, ControlAction)]


def _solve(problem: Problem, objective: Index, more: Sequence[Limit] = ()) -> Result:
    given = problem.limits.given
    task = Task(SmoothOPF(problem.options), problem.case, objective, Limits.of((*given, *more)))
    result = solve_task(task, None, problem.security)
    return replace(result, limits=result.limits[: len(given)])


def _trials(problem: Problem, ends: list[Result], most: int) -> list[tuple[Index, list[Limit]]]:
    smooth = _smooth(problem)
    counts = [index for index in problem.indices if index not in smooth]
    if not (smooth and most):
        return []
    if not counts:
        return [(objective, []) for objective in _sums(smooth, ends, most)]
    sums = _sums(smooth, ends, int(most ** (1 - 1 / len(smooth))))
    levels = _levels([end.value(counts[0]) for end in ends], most // len(sums))
    return [(objective, [counts[0] <= level]) for objective in sums for level in levels]


def _levels(counts: list[float], most: int) -> Floats:
    """Closest together where there are few actions, as each of those gains most."""
    fewest, span = min(counts), max(max(counts) - min(counts), 1)
    wanted = np.floor(np.geomspace(1, span, most, endpoint=False)) - 1
    return fewest + np.maximum(wanted, np.arange(most))[: int(span)]


def _sums(indices: list[Index], ends: list[Result], most: int) -> list[Index]:
    """Up to `most` sums of the indices, each scaled to the range of the first."""
    if len(indices) == 1:
        return indices
    ranges = np.array([np.ptp([end.value(index) for end in ends]) or 1.0 for index in indices])
    total = len(indices)
    while math.comb(total, len(indices) - 1) <= most:
        total += 1
    shares = (s for s in product(range(1, total), repeat=len(indices) - 1) if sum(s) < total)
    weights = (np.array([*s, total - sum(s)]) / total * ranges[0] / ranges for s in shares)
    return [sum(map(Index.__mul__, indices, each), WeightedSum(())) for each in weights]
