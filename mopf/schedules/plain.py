"""A schedule as plain data, and back. The names here are part of the format of a saved front."""

from __future__ import annotations

from typing import Any

import numpy as np

from mopf.case import Case
from mopf.case.storage import storage_table
from mopf.results.prices import KINDS
from mopf.schedules.schedule import RAMP_KINDS, Schedule
from mopf.stacked.chunk import ARRAYS, Chunk, SparseTable
from mopf.stacked.plain import plain_labels, steps_from, tables_of_steps

AS_THEY_ARE = ("objective", "limits", "iterations", "history", "cyclic", "discrete_gap")


def plain_schedule(day: Schedule) -> dict[str, Any]:
    (chunk,) = day._chunks.each()
    return {
        "case": day.case,
        "profiles": tables_of_steps(day._steps),
        "labels": plain_labels(day.labels),
        "arrays": chunk.arrays,
        "multipliers": {kind: tuple(table) for kind, table in chunk.multipliers.items()},
        "coupled": day._of_coupling,
        "unit": day._objective_unit,
        **{name: getattr(day, name) for name in AS_THEY_ARE},
    }


def schedule_from(
    case: Case,
    profiles: dict[str, np.ndarray],
    labels: tuple[Any, ...],
    arrays: dict[str, np.ndarray],
    multipliers: dict[str, tuple[Any, ...]],
    **others: Any,
) -> Schedule:
    steps = steps_from(case, profiles, profiles.__getitem__, labels)
    done, iterations = np.ones(len(steps), dtype=bool), np.full(len(steps), others["iterations"])
    prices = {kind: SparseTable(*parts) for kind, parts in multipliers.items()}
    day = Schedule(steps=steps, chunk=Chunk(0, done, iterations, arrays, prices), **others)
    if not _fits(day):
        raise ValueError("the parts of a schedule do not fit together")
    return day


def _fits(day: Schedule) -> bool:
    (chunk,), count, case = day._chunks.each(), len(day), day.case
    day._steps.case_at(0)  # which raises if a profile names a row that the case lacks
    prices = {kind: chunk.multipliers[kind] for kind in KINDS}
    return (
        (day.labels is None or len(day.labels) == count)
        and all(len(series.values) == count for series in day._steps.series.values())
        and all(
            chunk.arrays[name].shape in ((1, *day._shape(name)), (count, *day._shape(name)))
            for name in ARRAYS
        )
        and all(
            (width,) == day._shape(kind)
            and place.shape == value.shape
            and ((place >= 0) & (place < count * width)).all()
            for kind, (width, place, value) in prices.items()
        )
        and all(
            table.shape == (count, len(case.gen if name in RAMP_KINDS else storage_table(case)))
            for name, table in day._of_coupling.items()
        )
    )
