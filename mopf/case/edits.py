"""Changed copies of a case.

Buses are named by their number, and generators, branches and DC lines by their row from 1.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import Branch, Bus, Control, DcLine, Gen
from mopf.case.set_points import SetPoints
from mopf.errors import CaseError

if TYPE_CHECKING:
    from mopf.case.case import Case

Values = ArrayLike | Mapping[int, float]
Ranges = Sequence[float] | Mapping[int, Sequence[float]]
Elements = int | Iterable[int]

NOUNS = {"bus": "bus", "gen": "generator", "branch": "branch", "dcline": "DC line"}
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


def change_loads(case: Case, scale: Values, pd: Values | None, qd: Values | None) -> Case:
    bus = case.bus.copy()
    for name, column, values in (("pd", Bus.PD, pd), ("qd", Bus.QD, qd)):
        if values is not None:
            _assign(case, "bus", bus[:, column], values, name)
    factor = np.ones(len(bus))
    _assign(case, "bus", factor, scale, "scale")
    bus[:, [Bus.PD, Bus.QD]] *= factor[:, None]
    return case.replace(bus=bus)


def change_limits(case: Case, limits: Mapping[str, Values]) -> Case:
    tables: dict[str, Floats] = {}
    for name, values in limits.items():
        if name not in LIMITS:
            raise CaseError(f"no limit is called {name!r}: use {', '.join(LIMITS)}")
        table, column = LIMITS[name]
        copy = tables.setdefault(table, getattr(case, table).copy())
        _assign(case, table, copy[:, column], values, name)
    return case.replace(**tables)


def take_out(case: Case, branches: Elements, generators: Elements, dclines: Elements) -> Case:
    tables = {}
    for table, status, elements in (
        ("branch", Branch.STATUS, branches),
        ("gen", Gen.STATUS, generators),
        ("dcline", DcLine.STATUS, dclines),
    ):
        tables[table] = getattr(case, table).copy()
        tables[table][_rows(case, table, elements), status] = 0
    return case.replace(**tables)


def free_controls(case: Case, **ranges: Ranges | None) -> Case:
    tables = {
        f"{control}_control": _control_table(case, control, given)
        for control, given in ranges.items()
        if given is not None
    }
    return case.replace(**tables)


def _control_table(case: Case, control: str, ranges: Ranges) -> Floats:
    """The case's own table, with these elements added or their ranges replaced."""
    rows = {row[Control.ELEMENT]: tuple(row) for row in getattr(case, f"{control}_control")}
    if isinstance(ranges, Mapping):
        _rows(case, "bus" if control == "shunt" else "branch", ranges)
        rows |= {element: (element, *_range(given, control)) for element, given in ranges.items()}
    else:
        common = _range(ranges, control)
        rows = {element: (element, *common) for element in _devices(case, control)}
    return np.array(list(rows.values()))


def _devices(case: Case, control: str) -> Ints:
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
    numbers = _numbers(given, f"a range of {control}s")
    if numbers.shape not in ((2,), (3,)):
        raise CaseError(f"a range of {control}s is (min, max) or (min, max, step), not {given!r}")
    return (*numbers, 0.0)[:3]


def hold(case: Case, active_power: bool, voltages: bool, **controls: bool) -> Case:
    tables = {f"{control}_control": np.empty((0, 0)) for control, held in controls.items() if held}
    if active_power:
        tables["gen"], tables["dcline"] = _hold_active_power(case)
    if voltages:
        set_points, tables["bus"] = SetPoints(case), case.bus.copy()
        at = set_points.regulated
        tables["bus"][at, Bus.VMIN] = tables["bus"][at, Bus.VMAX] = set_points.voltage[at]
    return case.replace(**tables)


def _hold_active_power(case: Case) -> tuple[Floats, Floats]:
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


def _assign(case: Case, table: str, column: Floats, values: Values, name: str) -> None:
    """One number for all rows, one for each, or a dict for some."""
    rows = np.arange(len(column))
    if isinstance(values, Mapping):
        rows, values = _rows(case, table, values), list(values.values())
    numbers = _numbers(values, name)
    if numbers.ndim and numbers.shape != rows.shape:
        raise CaseError(
            f"{name} has {numbers.size} values, but needs {len(rows)}: one for each {NOUNS[table]}"
        )
    column[rows] = numbers


def _rows(case: Case, table: str, elements: Elements) -> Ints:
    listed = list(elements) if isinstance(elements, Iterable) else [elements]
    if any(isinstance(element, bool | np.bool_ | str) for element in listed):
        raise CaseError(f"a {NOUNS[table]} is named by a number, not by {listed[0]!r}")
    numbers = _numbers(listed, f"each {NOUNS[table]}").ravel()
    if table == "bus":
        return case.bus_rows(numbers)
    count = len(getattr(case, table))
    for number in numbers[~np.isin(numbers, np.arange(1, count + 1))]:
        known = f"its rows are 1 to {count}" if count else "it has none at all"
        raise CaseError(f"{case.name} has no {NOUNS[table]} {number:g}: {known}")
    return numbers.astype(np.intp) - 1


def _numbers(values: Any, what: str) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise CaseError(f"{what} must be given in numbers, not as {values!r}") from None
