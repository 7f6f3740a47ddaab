"""What a report says about each kind of outcome."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.contingency_tables import contingency_table
from mopf.fronts.front import Front
from mopf.indices import Index, Loss
from mopf.report.sweep import Sweep
from mopf.results.point import OperatingPoint
from mopf.results.result import Result
from mopf.schedules.schedule import Schedule
from mopf.schedules.units import limit_text
from mopf.step_tables.overview import with_time
from mopf.step_tables.schedules import OF_A_SCHEDULE, summary_table
from mopf.studies.security.analysis import ContingencyAnalysis
from mopf.tables import Column, Table, front_table, number_column, row_numbers, text_column

Outcome = OperatingPoint | Front | Sweep | ContingencyAnalysis
Figure = tuple[str, float | None, str]  # a name, a value if there is one, and a unit


@dataclass(frozen=True)
class Contents:
    """`overview` has a row for each of the `points`, and is missing for a single one.

    `axes` names its columns that can be plotted. `totals` and `rates` have a table for each point.
    """

    title: str
    summary: str
    points: Sequence[OperatingPoint]
    totals: Sequence[Table]
    overview: Table | None = None
    axes: Sequence[str] = ()
    compromise: int | None = None
    rates: Sequence[Table] = ()
    failures: Table | None = None
    note: str = ""
    schedules: Sequence[Schedule] = ()
    contingencies: Sequence[Table] = ()


def contents_of(outcome: Outcome, indices: Sequence[Index]) -> Contents:
    if isinstance(outcome, OperatingPoint):
        return _of_point(outcome, indices)
    if isinstance(outcome, Front):
        return _of_front(outcome, indices)
    if isinstance(outcome, Sweep):
        return _of_sweep(outcome, indices)
    if isinstance(outcome, ContingencyAnalysis):
        return _of_analysis(outcome, indices)
    kind = type(outcome).__name__
    raise TypeError(
        f"a report needs a Schedule, a Batch, a Result, a Front or a Sweep, not a {kind}"
    )


def _of_point(point: OperatingPoint, indices: Sequence[Index]) -> Contents:
    kind = "optimal power flow" if isinstance(point, Result) else "operating point"
    totals = _totals(point, indices, objective=getattr(point, "objective", None))
    advice = point.security._advice if isinstance(point, Result) and point.security else ""
    title = f"{point.case.name}: {kind}"
    return Contents(title, size_of(point.case), [point], [totals], note=advice)


def _of_analysis(analysis: ContingencyAnalysis, indices: Sequence[Index]) -> Contents:
    point = analysis.point
    counts = (
        f"{len(analysis.outages):,} outages, {len(analysis.violated):,} with violations, "
        f"{len(analysis.not_converged):,} not converged"
    )
    return Contents(
        title=f"{point.case.name}: contingency analysis",
        summary=f"{counts} · {size_of(point.case)}",
        points=[point],
        totals=[_totals(point, indices)],
        note="All tables but that of the contingencies are of the intact grid.",
        contingencies=[contingency_table(analysis)],
    )


def _of_front(front: Front, indices: Sequence[Index]) -> Contents:
    table, chosen = front_table(front), front.compromise_row()
    marked = Column("compromise", np.arange(len(front)) == chosen)
    days = front._schedules
    limits = [f"subject to {limit_text(x) if days else x}" for x in front.subject_to]
    steps = [f"{len(days[0]):,} steps, {days[0].hours.sum():,.6g} hours"] if days else []
    failures = (
        row_numbers("failure", len(front.failures)),
        text_column("reason", [failure.reason for failure in front.failures]),
        text_column("subproblem", [failure.subproblem for failure in front.failures]),
    )
    points = f"{len(front)} point{'s' * (len(front) != 1)} by the {front.method} method"
    return Contents(
        title=f"{front.case.name}: front of {', '.join(front.names[:-1])} and {front.names[-1]}",
        summary=" · ".join([points, *steps, *limits, size_of(front.case)]),
        points=front.results,
        totals=[
            Table("totals", summary_table(day, indices).take(slice(1, None)).columns)
            for day in days
        ]
        or [_totals(result, indices) for result in front.results],
        overview=Table(table.name, (*table.columns, marked)),
        axes=[column.name for column in table.columns[1 : 1 + len(front.indices)]],
        compromise=chosen,
        rates=[_trade_offs(front, rates) for rates in front.trade_offs],
        failures=Table("failures", failures),
        note=front.message,
        schedules=days,
    )


def _of_sweep(sweep: Sweep, indices: Sequence[Index]) -> Contents:
    points, overview = [point for _, point in sweep._solved], sweep.table()
    title, summary = f"sweep of {sweep.parameter}", f"{len(points)} of {len(sweep.values)} solved"
    if points:
        title, summary = f"{points[0].case.name}: {title}", f"{summary} · {size_of(points[0].case)}"
    return Contents(
        title=title,
        summary=summary,
        points=points,
        totals=[_totals(point, indices) for point in points],
        overview=overview,
        axes=[column.name for column in overview.brief().columns[1:]],
        failures=sweep._failures(),
    )


def _trade_offs(front: Front, rates: Floats) -> Table:
    first, *others = (unit or "unit" for unit in front.units)
    columns = (
        text_column("improving", front.names[1:]),
        number_column("costs", rates[1:].tolist()),
        text_column("unit", [f"{first} per {unit}" for unit in others]),
    )
    return Table("trade_off_rates", columns)


def _totals(
    point: OperatingPoint, indices: Sequence[Index], objective: float | None = None
) -> Table:
    """The few figures that sum a point up."""
    figures: list[Figure] = [
        ("objective", objective, getattr(point, "_unit", "")),
        *((index.name, point.value(index), index.unit) for index in indices),
        ("generation", point.pg.sum(), "MW"),
        ("load", point.pd.sum(), "MW"),
        ("loss", point.value(Loss()), "MW"),
        ("load-shed", round(point.shed.sum(), 3) or None, "MW"),
        ("reserve", point.reserve.sum() or None, "MW"),
        ("loadability", None if point.load_factor == 1 else point.load_factor, ""),
        ("discrete gap", getattr(point, "discrete_gap", None), ""),
        *_security_figures(point),
        ("iterations", point.iterations, ""),
    ]
    known = dict.fromkeys(
        (name, float(f"{value:.10g}"), unit) for name, value, unit in figures if value is not None
    )
    names, values, units = zip(*known, strict=True)
    return Table(
        "totals",
        (text_column("total", names), number_column("value", values), text_column("unit", units)),
    )


def _security_figures(point: OperatingPoint) -> list[Figure]:
    if not isinstance(point, Result) or (security := point.security) is None:
        return []
    return [
        ("outages secured", len(security.secured), ""),
        ("outages left out", len(security.splitting) + len(security.unsurvivable), ""),
        ("price of security", security.price, point._unit),
    ]


def schedule_tables(day: Schedule, indices: Sequence[Index]) -> list[Table]:
    """Those that no other outcome has, the summary first."""
    others = (make(day) for name, make in OF_A_SCHEDULE.items() if name != "summary")
    return [summary_table(day, indices), *(with_time(day, table) for table in others)]


def size_of(case: Case) -> str:
    return f"{len(case.bus):,} buses, {len(case.gen):,} generators, {len(case.branch):,} branches"
