"""Changed copies of a case."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mopf._typing import Floats, Ints, Mask
from mopf.case import units
from mopf.case.columns import Branch, Bus, Control, DcLine, Gen
from mopf.case.data import AnyCase, CaseData
from mopf.case.elements import (
    Elements,
    Values,
    as_numbers,
    by_row,
    is_labelled,
    per_row,
    rows_of,
    warn_if_ends,
)
from mopf.case.set_points import SetPoints
from mopf.errors import CaseError

Ranges = Sequence[float] | Mapping[Any, Sequence[float]]

LIMITS = {
    "vm_min": ("bus", Bus.VMIN),
    "vm_max": ("bus", Bus.VMAX),
    "pg_min": ("gen", Gen.PMIN),
    "pg_max": ("gen", Gen.PMAX),
    "qg_min": ("gen", Gen.QMIN),
    "qg_max": ("gen", Gen.QMAX),
    "rating": ("branch", Branch.RATE_A),
    "angle_min": ("branch", Branch.ANGMIN),
    "angle_max": ("branch", Branch.ANGMAX),
}


def change_loads(case: AnyCase, scale: Values, pd: Values | None, qd: Values | None) -> AnyCase:
    bus = case.bus.copy()
    for name, column, values in (("pd", Bus.PD, pd), ("qd", Bus.QD, qd)):
        if values is not None:
            bus[:, column] = per_row(case, "bus", values, name, bus[:, column])
    factor = per_row(case, "bus", scale, "scale", 1.0)
    units.warn_of_unit(factor.min(), units.LOAD_FACTOR, "the scale of the loads")
    bus[:, [Bus.PD, Bus.QD]] *= factor[:, None]
    return case.replace(bus=bus)


def change_limits(case: AnyCase, limits: Mapping[str, Values]) -> AnyCase:
    tables: dict[str, Floats] = {}
    for name, values in limits.items():
        if name not in LIMITS:
            raise CaseError(f"no limit is called {name!r}: use {', '.join(LIMITS)}")
        table, column = LIMITS[name]
        copy = tables.setdefault(table, getattr(case, table).copy())
        copy[:, column] = per_row(case, table, values, name, copy[:, column])
        if name in ("vm_min", "vm_max"):
            units.warn_of_unit(values, units.VOLTAGE, name)
    return case.replace(**tables)


def take_out(case: AnyCase, branches: Elements, generators: Elements, dclines: Elements) -> AnyCase:
    tables = {}
    for table, status, elements in (
        ("branch", Branch.STATUS, branches),
        ("gen", Gen.STATUS, generators),
        ("dcline", DcLine.STATUS, dclines),
    ):
        tables[table] = getattr(case, table).copy()
        if table != "gen" and isinstance(elements, tuple):
            warn_if_ends(case, table, elements, f"the outage of {elements}")
        tables[table][rows_of(case, table, elements), status] = 0
    return case.replace(**tables)


def free_controls(case: AnyCase, **ranges: Ranges | None) -> AnyCase:
    tables = {
        f"{control}_control": _control_table(case, control, given)
        for control, given in ranges.items()
        if given is not None
    }
    return case.replace(**tables)


def _control_table(case: CaseData, control: str, ranges: Ranges) -> Floats:
    """The case's own table, with these elements added or their ranges replaced."""
    rows = {row[Control.ELEMENT]: tuple(row) for row in getattr(case, f"{control}_control")}
    if isinstance(ranges, Mapping) or (is_labelled(ranges) and not _is_flat(ranges)):
        table = "bus" if control == "shunt" else "branch"
        for row, given in by_row(case, table, ranges, f"{control}s").items():
            element = case.bus_numbers[row] if control == "shunt" else row + 1
            rows[element] = (element, *_range(given, control))
    else:
        common = _range(ranges, control)
        rows = {element: (element, *common) for element in _devices(case, control)}
    return np.array(list(rows.values()))


def _is_flat(series: Any) -> bool:
    """A Series of numbers is one range, whatever its labels."""
    return all(np.isscalar(value) for value in np.asarray(series))


def _devices(case: CaseData, control: str) -> Ints:
    """Every transformer, phase shifter or bus with a shunt, and whatever is a control already."""
    shifting = case.branch[:, Branch.SHIFT] != 0
    noun, present = {
        "tap": ("transformer", shifting | (case.branch[:, Branch.TAP] != 0)),
        "shift": ("phase shifter", shifting),
        "shunt": ("shunt", case.bus[:, Bus.BS] != 0),
    }[control]
    present[case._control_rows(control)] = True
    if not present.any():
        element = "bus number" if control == "shunt" else "branch row"
        raise CaseError(
            f"{case.name} has no {noun}: say where, as in {control}s={{{element}: (min, max)}}"
        )
    return case.bus_numbers[present] if control == "shunt" else np.flatnonzero(present) + 1


def _range(given: Any, control: str) -> tuple[float, ...]:
    numbers = as_numbers(given, f"a range of {control}s")
    if numbers.shape not in ((2,), (3,)):
        raise CaseError(f"a range of {control}s is (min, max) or (min, max, step), not {given!r}")
    if control == "tap":
        units.warn_of_unit(numbers[:2], units.TAP, "a range of taps")
        units.warn_of_unit(numbers[2:], units.TAP_STEP, "the step of a tap")
    return (*numbers, 0.0)[:3]


def hold(case: AnyCase, active_power: bool, voltages: bool, **controls: bool) -> AnyCase:
    tables = {f"{control}_control": np.empty((0, 0)) for control, held in controls.items() if held}
    if active_power:
        tables["gen"], tables["dcline"] = _hold_active_power(case)
    if voltages:
        set_points, tables["bus"] = SetPoints(case), case.bus.copy()
        at = set_points.regulated
        tables["bus"][at, Bus.VMIN] = tables["bus"][at, Bus.VMAX] = set_points.voltage[at]
    return case.replace(**tables)


def _hold_active_power(case: CaseData) -> tuple[Floats, Floats]:
    gen, dcline = case.gen.copy(), case.dcline.copy()
    slack_gens, slack_lines = SetPoints(case).slacks()
    if case.constant_power_factor:
        loads = (gen[:, Gen.PMIN] < 0) & (gen[:, Gen.PMAX] == 0)
        _pin(gen, loads & ~slack_gens, Gen.QG, Gen.QMIN, Gen.QMAX)
    _pin(gen, case.gen_in_service & ~slack_gens, Gen.PG, Gen.PMIN, Gen.PMAX)
    _pin(dcline, case.dcline_in_service & ~slack_lines, DcLine.PF, DcLine.PMIN, DcLine.PMAX)
    return gen, dcline


def _pin(table: Floats, rows: Mask, value: int, lower: int, upper: int) -> None:
    table[rows, lower] = table[rows, upper] = table[rows, value]
