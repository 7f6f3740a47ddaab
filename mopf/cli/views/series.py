"""The points of a front or of a sweep."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from rich.console import RenderableType

from mopf._numbers import POWERS
from mopf.cli.chart import Chart
from mopf.cli.layout import (
    MOST_ROWS,
    counted,
    facts,
    figure,
    figures,
    heading,
    note,
    table,
    with_unit,
)
from mopf.cli.rewording import reworded
from mopf.errors import SolveError
from mopf.fronts.front import Front
from mopf.indices import Index
from mopf.report import Sweep
from mopf.results.result import Result

MOST_VALUES = 40


def front(front: Front) -> Iterator[RenderableType]:
    noun = "schedule" if front._schedules else "point"
    yield heading(front.case.name, f"front of {counted(len(front), noun)}")
    if front.message:
        yield note(front.message)
    if len(front) > 2:
        x, y = map(with_unit, front.names[:2], front.units)
        chosen = front.compromise_row()
        yield Chart(front.values[:, 0], front.values[:, 1], x, y, chosen, "compromise")
    yield _points(front)


def _points(front: Front) -> RenderableType:
    """A spread of the points, with the best in each index and the compromise."""
    chosen = front.compromise_row()
    best = (front.values == front.utopia).argmax(axis=0)
    spread = np.linspace(0, len(front) - 1, MOST_ROWS - len(best) + 1).round().astype(int)
    rows = range(len(front)) if len(front) <= MOST_ROWS else sorted({chosen, *best, *spread})
    headings = [*map(_heading, front.indices, front.units)]
    columns = [
        figures(values[rows].tolist(), 6 if unit in POWERS else 7)
        for values, unit in zip(front.values.T, front.units, strict=True)
    ]
    if len(front.indices) == 2 and len(front) > 1:
        first, second = (unit or x.name for unit, x in zip(front.units, front.indices, strict=True))
        headings.append(f"trade-off\n{first} per {second}")
        columns.append([figure(rate, 4) for rate in front.trade_offs[rows, 1]])
    marks = ["compromise" if row == chosen else "" for row in rows]
    return table(
        "Points",
        ["point\n", *headings, "<"],
        zip((row + 1 for row in rows), *columns, marks, strict=True),
        f"{len(rows)} of {len(front)}" if len(rows) < len(front) else "",
        marked=rows.index(chosen),
    )


def sweep(sweep: Sweep) -> Iterator[RenderableType]:
    pairs = list(zip(sweep.values, sweep.results, strict=True))
    solved = [(value, result) for value, result in pairs if isinstance(result, Result)]
    failed = [(value, error) for value, error in pairs if isinstance(error, SolveError)]
    yield heading(f"Sweep of {sweep.parameter}", f"{len(solved)} of {len(pairs)} values solved")
    if solved:
        yield _values(sweep, solved)
    if failed:
        yield facts((f"{sweep.parameter} = {x}", cause_of(why)) for x, why in failed[:MOST_ROWS])
    if len(failed) > MOST_ROWS:
        yield note(f"and {len(failed) - MOST_ROWS} more without a solution")


def _values(sweep: Sweep, solved: list[tuple[object, Result]]) -> RenderableType:
    rows = np.unique(np.linspace(0, len(solved) - 1, MOST_VALUES).round().astype(int))
    values, results = zip(*(solved[row] for row in rows), strict=True)
    columns = [("objective\n", [result.objective for result in results])]
    columns += [(_heading(x), [result.value(x) for result in results]) for x in sweep.indices]
    for ends in zip(*(result.limits for result in results), strict=False):
        columns.append((_heading(ends[0].limit.index), [end.value for end in ends]))
    labels = (f"{value:.10g}" if isinstance(value, float) else value for value in values)
    cells = zip(labels, *(figures(numbers, 6) for _, numbers in columns), strict=True)
    headings = [f"{sweep.parameter}\n", *(name for name, _ in columns)]
    return table(
        "Values", headings, cells, f"{len(rows)} of {len(solved)}" * (len(rows) < len(solved))
    )


def _heading(index: Index, unit: str | None = None) -> str:
    """A word to a line, as there may be many columns."""
    return "\n".join([*index.name.split("-"), unit or index.unit])


def cause_of(error: SolveError) -> str:
    """The verdict, and the first thing to be done about it."""
    verdict, *actions = reworded(str(error)).split("\n")
    return f"{verdict}; {actions[0].strip()}{', ...' * (len(actions) > 1)}" if actions else verdict
