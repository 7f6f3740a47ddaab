"""The tables that only a schedule has: its totals, storage, ramps and limits."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mopf._numbers import price_unit
from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.case.columns import Gen, Storage
from mopf.case.elements import names_of
from mopf.case.storage import hourly_ramps, storage_table
from mopf.indices import Index, Limit, Loss
from mopf.indices.base import EachStep
from mopf.results.prices import describe
from mopf.schedules.schedule import COUPLING_KINDS, RAMP_KINDS, Schedule
from mopf.schedules.units import limit_text, limit_unit, over_time
from mopf.tables import Column, Table, number_column, storage_columns, text_column

STORAGE_LIMITS = {
    "energy_max": Storage.ENERGY_RATING,
    "charge_max": Storage.CHARGE_RATING,
    "discharge_max": Storage.DISCHARGE_RATING,
    "qs_min": Storage.QMIN,
    "qs_max": Storage.QMAX,
    "converter_max": Storage.THERMAL_RATING,
}
NEAR_LIMIT = 1e-4  # of an index's size; further off, a multiplier is what the barrier left
UNITS = {"energy": "MWh", "qs": "Mvar", "converter": "MVA"}  # the others are in MW


def summary_table(day: Schedule, indices: Sequence[Index] = ()) -> Table:
    """The few totals that sum a schedule up."""
    has_storage, unit = bool(day.ps.size), over_time(day._objective_unit)
    figures = [
        ("objective", day.objective, unit),
        *((x.name, day.value(x), over_time(x.unit)) for x in indices if type(x) is not Loss),
        ("generation", day.hours @ day.pg.sum(axis=1), "MWh"),
        ("load", day.hours @ day.pd.sum(axis=1), "MWh"),
        ("loss", day.value(Loss()), "MWh"),
        ("shed", round(day.hours @ day.shed.sum(axis=1), 3) or None, "MWh"),
        ("into storage", day.hours @ drawn(day) if has_storage else None, "MWh"),
        ("from storage", day.hours @ delivered(day) if has_storage else None, "MWh"),
        ("discrete gap", day.discrete_gap, unit),
    ]
    names, values, units = zip(*dict.fromkeys(x for x in figures if x[1] is not None), strict=True)
    columns = (
        text_column("total", names),
        number_column("value", values),
        text_column("unit", units),
    )
    return Table("summary", columns)


def drawn(day: Schedule) -> Floats:
    """MW from the grid into all storage, in each step."""
    return np.asarray(np.maximum(day.ps, 0).sum(axis=1))


def delivered(day: Schedule) -> Floats:
    return np.asarray(np.maximum(-day.ps, 0).sum(axis=1))


def storage_by_step(day: Schedule) -> Table:
    units = storage_table(day.case)
    *columns, price = storage_columns(units, day)
    steps = Column("step", np.arange(len(day)).repeat(len(units)))
    return Table("storage", (steps, *columns, replace(price, unit=price_unit(day._objective_unit))))


def _limits_of(day: Schedule, kind: str) -> Floats:
    """For each step and generator or storage unit."""
    if kind in RAMP_KINDS:
        return np.outer(day.hours, hourly_ramps(day.case))
    units, limits = storage_table(day.case), np.zeros(day.energy.shape)
    if kind in STORAGE_LIMITS:
        limits[:] = units[:, STORAGE_LIMITS[kind]]
    elif day.cyclic:
        limits[-1] = units[:, Storage.ENERGY]
    return limits


def coupling_entries(day: Schedule) -> Iterator[tuple[str, Ints, Ints, Floats, Floats]]:
    """For each kind: the steps and rows at which it binds, the limits, and the multipliers."""
    units = storage_table(day.case)
    for kind in COUPLING_KINDS:
        prices = day._coupled[kind]
        is_free = units[:, Storage.QMIN] < units[:, Storage.QMAX] if kind[:2] == "qs" else True
        step, row = np.nonzero((prices > 0) & is_free)
        yield kind, step, row, _limits_of(day, kind)[step, row], prices[step, row]


def coupled_element(case: Case, kind: str, row: int) -> tuple[int, str, str]:
    """The number and the words of what has this limit, and the limit's unit."""
    unit = UNITS.get(kind.partition("_")[0], "MW")
    if kind in RAMP_KINDS:
        return row + 1, describe(case, "gen", row), unit
    return row + 1, f"storage {row + 1} (bus {case.storage[row, Storage.BUS]:.0f})", unit


def binding_ramps(day: Schedule) -> Table:
    """`change` is from the step before, and is as large as the ramp limit allows."""
    up, down = (day._coupled[kind] for kind in RAMP_KINDS)
    step, row = np.nonzero((up > 0) | (down > 0))
    net, names = (up - down)[step, row], names_of(day.case, "gen")
    change = np.copysign(_limits_of(day, "ramp_up")[step, row], net)
    columns = (
        Column("step", step),
        Column("generator", row + 1),
        text_column("name", [names[k] if names else "" for k in row.tolist()], usual=""),
        Column("bus", day.case.gen[row, Gen.BUS].astype(np.intp)),
        text_column("kind", [RAMP_KINDS[x < 0] for x in net.tolist()]),
        Column("pg", day.pg[step, row], "MW", 2),
        Column("change", change, "MW", 2),
        Column("multiplier", np.abs(net)),
    )
    return Table("ramps", columns)


def limit_table(day: Schedule) -> Table:
    """A row for each entry of `subject_to`. One that holds in each step has its highest multiplier,
    and its value in that step; or if it never binds, the value that came nearest."""
    rows = []
    for ended in day.limits:
        limit: object = ended.limit
        values, prices = np.atleast_1d(ended.value, ended.multiplier)
        at, steps = int(prices.argmax()), None
        if isinstance(limit, EachStep):
            room = _room(limit, values)
            prices = np.where(room <= NEAR_LIMIT * np.abs(values).max(), prices, 0)
            steps = int((prices > 0).sum())
            at = int(prices.argmax() if steps else room.argmin())
        rows.append((values[at], prices[at], steps))
    value, multiplier, binding = np.array(rows, dtype=float).reshape(-1, 3).T
    columns = (
        text_column("limit", [limit_text(ended.limit) for ended in day.limits]),
        Column("value", value),
        text_column("unit", [limit_unit(ended.limit) for ended in day.limits]),
        Column("multiplier", multiplier),
        Column("binding_steps", binding, decimals=0),
    )
    return Table("limits", columns)


def _room(each: EachStep, values: Floats) -> Floats:
    """To the nearer bound, or to where a soft limit begins to have a price."""
    limit = each.limit
    if isinstance(limit, Limit):
        return np.asarray(np.minimum(values - limit._range[0], limit._range[1] - values))
    if limit.index.maximised:
        return values - limit.rho_max * limit.scale
    return limit.rho_min * limit.scale - values


OF_A_SCHEDULE: Mapping[str, Callable[[Schedule], Table]] = {
    "summary": summary_table,
    "limits": limit_table,
    "storage": storage_by_step,
    "ramps": binding_ramps,
}
