"""A schedule."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from rich.console import RenderableType

from mopf._numbers import amount
from mopf.case.columns import Storage
from mopf.cli.layout import MOST_ROWS, counted, facts, fixed, heading, table
from mopf.cli.views.steps import binding_view
from mopf.indices import Index
from mopf.schedules.schedule import Schedule
from mopf.step_tables.binding import binding_frequency
from mopf.step_tables.overview import step_table, with_time
from mopf.step_tables.schedules import limit_table, summary_table
from mopf.tables import Column, Table

MOST_STEPS = 24


def schedule(day: Schedule, objective: Index, indices: Sequence[Index]) -> Iterator[RenderableType]:
    size = f"{counted(len(day), 'step')}, {day.hours.sum():,.6g} h"
    yield heading(
        day.case.name, f"schedule of {size}, after {counted(day.iterations, 'iteration')}"
    )
    yield facts(_totals(day, objective, indices))
    if limits := limit_table(day):
        yield _shown("Limits on indices", limits, np.arange(len(limits))[:MOST_ROWS])
    yield _steps(day)
    if day.ps.size:
        yield _storage(day)
    if frequency := binding_frequency(day):
        yield binding_view(frequency)


def _totals(day: Schedule, objective: Index, indices: Sequence[Index]) -> Iterator[tuple[str, str]]:
    (_, total, unit), *others = summary_table(day, indices).rows()
    soft = " with soft limits" * any(end.rho is not None for end in day.limits)
    aim = "Maximised" if objective.maximised else "Minimised"
    yield aim, f"{objective.name}{soft} = {amount(total, unit)}"
    for name, value, unit in others:
        if soft or name != objective.name:
            yield name.replace("-", " ").capitalize(), amount(value, unit)


def _shown(title: str, whole: Table, rows: np.ndarray) -> RenderableType:
    part = whole.take(rows).brief()
    columns = [
        "<" * x.is_text + f"{x.name.replace('_', ' ')}\n{x.label_unit}" for x in part.columns
    ]
    remark = f"{len(part)} of {len(whole):,}" * (len(part) < len(whole))
    return table(title, columns, part.shown_rows(), remark)


def _steps(day: Schedule) -> RenderableType:
    steps = with_time(day, step_table(day))
    known = {column.name: column for column in steps.columns}
    columns = [known[name] for name in ("step", "time", "load") if name in known]
    if "stored" in known:
        columns += [Column("to storage", day.ps.sum(axis=1), "MW", 2), known["stored"]]
    decimals = 2 if np.abs(known["lmp_max"].values).max() >= 1 else None
    columns += [replace(known[name], decimals=decimals) for name in ("lmp_min", "lmp_max")]
    stride = -(-len(day) // MOST_STEPS)
    return _shown("Steps", Table("steps", tuple(columns)), np.arange(0, len(day), stride))


def _storage(day: Schedule) -> RenderableType:
    """If there are too many units, those that deliver most."""
    units = day.case.storage
    drawn, delivered = (day.hours @ np.maximum(sign * day.ps, 0) for sign in (1, -1))
    energy = np.vstack([units[:, Storage.ENERGY], day.energy])
    figures = {
        "drawn": drawn,
        "delivered": delivered,
        "start": energy[0],
        "lowest": energy.min(axis=0),
        "highest": energy.max(axis=0),
        "end": energy[-1],
        "rating": units[:, Storage.ENERGY_RATING],
    }
    shown = np.sort(np.argsort(-delivered, kind="stable")[:MOST_ROWS]).tolist()
    rows = (
        (row + 1, f"{units[row, Storage.BUS]:.0f}", *(fixed(x[row]) for x in figures.values()))
        for row in shown
    )
    remark = "in MWh" + f", the {len(shown)} busiest of {len(units):,}" * (len(shown) < len(units))
    return table("Storage", ["unit", "bus", *figures], rows, remark)
