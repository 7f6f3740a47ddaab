"""What a report says about each kind of outcome."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mopf.case import Case
from mopf.model.result import OperatingPoint, Result
from mopf.report.sweep import Sweep
from mopf.tables import Table


@dataclass(frozen=True)
class Contents:
    """`overview` has a row for each of the `points`, and is missing for a single one."""

    title: str
    summary: str
    points: Sequence[OperatingPoint]
    overview: Table | None = None
    axes: Sequence[str] = ()
    compromise: int | None = None
    rates: Sequence[Table] = ()
    failures: Table | None = None
    notes: Sequence[str] = ()


def contents_of(outcome: OperatingPoint | Sweep) -> Contents:
    if isinstance(outcome, OperatingPoint):
        return _of_point(outcome)
    if isinstance(outcome, Sweep):
        return _of_sweep(outcome)
    raise TypeError(f"a report needs a Result, a Front or a Sweep, not a {type(outcome).__name__}")


def _of_point(point: OperatingPoint) -> Contents:
    kind = "optimal power flow" if isinstance(point, Result) else "operating point"
    return Contents(f"{point.case.name}: {kind}", _size(point.case), [point])


def _of_sweep(sweep: Sweep) -> Contents:
    points, overview = [point for _, point in sweep._solved], sweep.table()
    title, summary = f"sweep of {sweep.parameter}", f"{len(points)} of {len(sweep.values)} solved"
    if points:
        title, summary = f"{points[0].case.name}: {title}", f"{summary} · {_size(points[0].case)}"
    axes = [column.name for column in overview.brief().columns[1:]]
    return Contents(title, summary, points, overview, axes, failures=sweep._failures())


def _size(case: Case) -> str:
    return f"{len(case.bus):,} buses, {len(case.gen):,} generators, {len(case.branch):,} branches"
