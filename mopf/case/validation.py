"""Every check that a case passes before its numbers reach the solver."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from enum import IntEnum
from numbers import Real
from typing import Any

import numpy as np

from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import (
    COLUMNS,
    PIECEWISE,
    POLYNOMIAL,
    Branch,
    Bus,
    Control,
    Curve,
    DcLine,
    Gen,
    Storage,
)
from mopf.case.curves import is_convex, piecewise_points
from mopf.case.data import CaseData
from mopf.errors import CaseError

GEN_WIDTH = 21
LARGEST = 1e15  # beyond this a number is no datum, and its square soon overflows
STORAGE_RATINGS = (
    Storage.ENERGY_RATING,
    Storage.CHARGE_RATING,
    Storage.DISCHARGE_RATING,
    Storage.THERMAL_RATING,
)
MAY_BE_INFINITE: dict[str, list[int]] = {
    "bus": [Bus.VMAX, Bus.VMIN],
    "gen": [Gen.QMAX, Gen.QMIN, Gen.PMAX, Gen.PMIN],
    "branch": [Branch.RATE_A, Branch.RATE_B, Branch.RATE_C, Branch.ANGMIN, Branch.ANGMAX],
    "dcline": list(range(DcLine.PMIN, DcLine.QMAXT + 1)),
    "storage": [*STORAGE_RATINGS, Storage.QMIN, Storage.QMAX],
}


def as_table(name: str, rows: Any) -> Floats:
    """A read-only copy of `rows` at the table's standard width, without any result columns."""
    table = as_matrix(name, [] if rows is None else rows)
    columns = COLUMNS[name]
    needed = {Branch: Branch.ANGMIN, Curve: Curve.DATA}.get(columns, len(columns))
    width = {Gen: GEN_WIDTH, Curve: max(table.shape[1], len(Curve))}.get(columns, len(columns))
    if len(table) and table.shape[1] < needed:
        raise CaseError(
            f"{name} row 1: {table.shape[1]} columns, but at least {needed:d} are needed", name, 1
        )
    standard = np.zeros((len(table), width), order="F")
    if columns is Branch:
        standard[:, Branch.ANGMIN], standard[:, Branch.ANGMAX] = -360, 360
    standard[:, : table.shape[1]] = table[:, :width]
    standard.flags.writeable = False
    return standard


def as_matrix(name: str, rows: Any) -> Floats:
    """`rows` as a 2-D array of floats, which is 0 by 0 if it is empty."""
    try:
        if np.iscomplexobj(rows):
            raise TypeError("it holds complex numbers")
        table = np.asarray(rows, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise CaseError(f"{name} is not a table of numbers: {error}", name) from None
    if table.size == 0:
        return np.empty((0, 0))
    if table.ndim > 2:
        raise CaseError(f"{name} has {table.ndim} dimensions, and a table has 2", name)
    return np.atleast_2d(table)


def validate(case: CaseData) -> None:
    """Raise `CaseError` for the first fault found."""
    _check_settings(case)
    for name in ("bus", "gen", "branch", "dcline", "emission"):
        _check_numbers(name, getattr(case, name))
    _check_buses(case)
    _check_generators(case)
    _check_branches(case)
    _check_dclines(case)
    _check_row_counts(case)
    _check_curves("gencost", case.gencost, case.gen_in_service, "generator")
    _check_curves("dclinecost", case.dclinecost, case.dcline_in_service, "DC line")
    for name in ("tap_control", "shift_control", "shunt_control"):
        _check_controls(case, name)


def check_storage(case: CaseData, table: Floats) -> None:
    """Apart from `validate`, as only a schedule needs the table to be sound."""
    name, used = "storage", table[:, Storage.STATUS] > 0
    _check_numbers(name, table, (column for column in Storage if column != Storage.ENERGY))
    _check_bus_exists(name, table, Storage.BUS, case._find_buses(table[:, Storage.BUS]))
    for column in (*STORAGE_RATINGS, Storage.R, Storage.ENERGY):
        _refuse_value(name, table, column, used & (table[:, column] < 0), "it must not be negative")
    _check_numbers(name, table, [Storage.ENERGY])
    for column in (Storage.CHARGE_EFFICIENCY, Storage.DISCHARGE_EFFICIENCY):
        outside = used & ((table[:, column] <= 0) | (table[:, column] > 1))
        _refuse_value(name, table, column, outside, "it must be above 0 and at most 1")
    _check_range(name, table, Storage.ENERGY, Storage.ENERGY_RATING, used)
    _check_range(name, table, Storage.QMIN, Storage.QMAX, used)
    for column, sign in ((Storage.QMIN, 1), (Storage.QMAX, -1)):
        beyond = used & (sign * table[:, column] > table[:, Storage.THERMAL_RATING])
        _refuse_value(name, table, column, beyond, "the thermal rating allows no such Q")


def check_ramps(ramps: Floats, used: Mask, what: str) -> None:
    def cause(row: int) -> str:
        shown = f"{ramps[row]:.15g}".replace("nan", "NaN")
        return f"{what} is {shown}; a ramp limit must be a number, not negative"

    _refuse("gen", used & ~(ramps >= 0), cause)


def _refuse(name: str, bad: Mask, cause: Callable[[int], str]) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise CaseError(f"{name} row {row + 1}: {cause(row)}", name, row + 1)


def _label(column: IntEnum) -> str:
    return f"{column.name.capitalize()} (column {column + 1})"


def _refuse_value(name: str, table: Floats, column: IntEnum, bad: Mask, rule: str) -> None:
    _refuse(name, bad, lambda row: f"{_label(column)} is {table[row, column]:.15g}; {rule}")


def _check_settings(case: CaseData) -> None:
    if not isinstance(case.base_mva, Real) or not 1 / LARGEST < case.base_mva < LARGEST:
        raise CaseError(f"baseMVA is {case.base_mva!r}; it must be a positive number", "baseMVA")
    if case.flow_limit not in ("apparent", "current", "active"):
        raise CaseError(
            f"flow_limit is {case.flow_limit!r}; it must be 'apparent', 'current' or 'active'"
        )
    if not len(case.bus):
        raise CaseError("the bus table is empty", "bus")


def _check_numbers(name: str, table: Floats, columns: Iterable[IntEnum] = ()) -> None:
    for column in columns or COLUMNS[name]:
        values = table[:, column]
        if column in MAY_BE_INFINITE.get(name, ()):
            bad, rule = np.isnan(values), "it must be a number or Inf"
        else:
            bad, rule = ~(np.abs(values) < LARGEST), f"it must be a number below {LARGEST:g}"
        if bad.any():
            shown = str(values[bad.argmax()]).replace("nan", "NaN").replace("inf", "Inf")
            _refuse(name, bad, lambda _: f"{_label(column)} is {shown}; {rule}")  # noqa: B023


def _check_range(name: str, table: Floats, low: IntEnum, high: IntEnum, used: Mask) -> None:
    lower, upper = table[:, low], table[:, high]
    _refuse(
        name,
        used & (lower > upper),
        lambda row: f"{_label(low)} is {lower[row]:.15g}, above {_label(high)}, {upper[row]:.15g}",
    )
    _refuse_value(name, table, low, used & (lower >= LARGEST), "no value lies above that")
    _refuse_value(name, table, high, used & (upper <= -LARGEST), "no value lies below that")


def _check_bus_exists(name: str, table: Floats, column: IntEnum, rows: Ints) -> None:
    _refuse_value(name, table, column, rows < 0, "the bus table has no such bus")


def _repeats(values: Floats) -> Mask:
    repeated = np.ones(len(values), dtype=bool)
    repeated[np.unique(values, return_index=True)[1]] = False
    return repeated


def _check_buses(case: CaseData) -> None:
    bus, number, used = case.bus, case.bus[:, Bus.NUMBER], case.bus_in_service
    whole = (number % 1 == 0) & (number >= 0)
    _refuse_value("bus", bus, Bus.NUMBER, ~whole, "it must be a whole number, not negative")
    _refuse(
        "bus",
        _repeats(number),
        lambda row: (
            f"{_label(Bus.NUMBER)} is {number[row]:.0f}, a bus number used twice: "
            f"row {(number == number[row]).argmax() + 1} has it too"
        ),
    )
    known = np.isin(bus[:, Bus.TYPE], (1, 2, 3, 4))
    _refuse_value("bus", bus, Bus.TYPE, ~known, "it must be 1, 2, 3 or 4")
    _check_range("bus", bus, Bus.VMIN, Bus.VMAX, used)
    _refuse_value("bus", bus, Bus.VMAX, used & (bus[:, Bus.VMAX] <= 0), "it must be positive")


def _check_generators(case: CaseData) -> None:
    _check_bus_exists("gen", case.gen, Gen.BUS, case._gen_bus)
    _check_range("gen", case.gen, Gen.PMIN, Gen.PMAX, case.gen_in_service)
    _check_range("gen", case.gen, Gen.QMIN, Gen.QMAX, case.gen_in_service)


def _check_branches(case: CaseData) -> None:
    branch, (start, end) = case.branch, case._branch_ends
    _check_bus_exists("branch", branch, Branch.FROM, start)
    _check_bus_exists("branch", branch, Branch.TO, end)
    used = case.branch_in_service
    _refuse_value("branch", branch, Branch.TO, used & (start == end), "so is its other end")
    for column in (Branch.RATE_A, Branch.RATE_B, Branch.RATE_C, Branch.TAP):
        negative = used & (branch[:, column] < 0)
        _refuse_value("branch", branch, column, negative, "it must not be negative")
    _check_range("branch", branch, Branch.ANGMIN, Branch.ANGMAX, used)


def _check_dclines(case: CaseData) -> None:
    if not len(case.dcline):
        return
    _check_bus_exists("dcline", case.dcline, DcLine.FROM, case._dcline_ends[0])
    _check_bus_exists("dcline", case.dcline, DcLine.TO, case._dcline_ends[1])
    for low in (DcLine.PMIN, DcLine.QMINF, DcLine.QMINT):
        _check_range("dcline", case.dcline, low, DcLine(low + 1), case.dcline_in_service)


def _check_row_counts(case: CaseData) -> None:
    for name, owner, multiples in [
        ("gencost", "gen", (1, 2)),
        ("emission", "gen", (1,)),
        ("dclinecost", "dcline", (1,)),
        ("bus_name", "bus", (1,)),
        ("gen_name", "gen", (1,)),
        ("branch_name", "branch", (1,)),
    ]:
        rows, owners = len(getattr(case, name)), len(getattr(case, owner))
        if rows and rows not in [owners * multiple for multiple in multiples]:
            raise CaseError(f"{name} has {rows} rows, but {owner} has {owners}", name)


def _check_curves(name: str, table: Floats, in_service: Mask, owner: str) -> None:
    if not len(table):
        return
    model, count = table[:, Curve.MODEL], table[:, Curve.COUNT]
    known = np.isin(model, (PIECEWISE, POLYNOMIAL))
    _refuse_value(name, table, Curve.MODEL, ~known, "it must be 1 (piecewise) or 2 (polynomial)")
    whole = (count >= 0) & (count < LARGEST) & (np.floor(count) == count)
    _refuse_value(name, table, Curve.COUNT, ~whole, "it must be a whole number, not negative")
    end = Curve.DATA + count * np.where(model == PIECEWISE, 2, 1)
    _refuse_value(name, table, Curve.COUNT, end > table.shape[1], "the row is too short for that")
    bad = ~(np.abs(table) < LARGEST) & (np.arange(table.shape[1]) < end[:, None])
    _refuse(
        name,
        np.asarray(bad.any(axis=1)),
        lambda row: f"column {bad[row].argmax() + 1} is NaN, Inf or beyond {LARGEST:g}",
    )
    for row in np.flatnonzero((model == PIECEWISE) & np.resize(in_service, len(table))).tolist():
        if fault := _piecewise_fault(piecewise_points(table[row])):
            element = f"{owner} {row % len(in_service) + 1}"
            raise CaseError(f"{name} row {row + 1}: the cost of {element} {fault}", name, row + 1)


def _piecewise_fault(points: Floats) -> str | None:
    if len(points) < 2:
        return "needs at least two points"
    if (np.diff(points[:, 0]) <= 1 / LARGEST).any():
        return "needs its points in order of rising power"
    return None if is_convex(points) else "is not convex: its slope falls"


def _check_controls(case: CaseData, name: str) -> None:
    table = getattr(case, name)
    if not len(table):
        return
    _check_numbers(name, table)
    element = table[:, Control.ELEMENT]
    if name == "shunt_control":
        _check_bus_exists(name, table, Control.ELEMENT, case._find_buses(element))
    else:
        missing = (element % 1 != 0) | (element < 1) | (element > len(case.branch))
        rule = f"the branch table has rows 1 to {len(case.branch)}"
        _refuse_value(name, table, Control.ELEMENT, missing, rule)
    _refuse_value(name, table, Control.ELEMENT, _repeats(element), "an earlier row has it too")
    _check_range(name, table, Control.MIN, Control.MAX, np.ones(len(table), dtype=bool))
    _refuse_value(name, table, Control.STEP, table[:, Control.STEP] < 0, "it must not be negative")
    if name == "tap_control":
        _refuse_value(name, table, Control.MIN, table[:, Control.MIN] <= 0, "it must be positive")
