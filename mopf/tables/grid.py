"""A row for each element of the grid, at an operating point."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mopf._numbers import price_unit
from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import Branch, Bus, DcLine, Gen, Storage
from mopf.case.rows import Rows
from mopf.case.storage import storage_table
from mopf.errors import CaseError
from mopf.results.point import OperatingPoint
from mopf.results.prices import limits_at
from mopf.results.result import Result
from mopf.schedules.schedule import OF_STORAGE, StepResult
from mopf.tables.labels import (
    end_columns,
    name_column,
    pandapower_column,
)
from mopf.tables.table import Column, finite, row_numbers, text_column

NO_ROWS = Rows.each_its_own((), np.zeros(0), np.zeros(0))


def _price(point: OperatingPoint, name: str, values: Floats, of: str = "MW") -> Column:
    return Column(name, values, shown_unit=price_unit(getattr(point, "_unit", ""), of))


def _ratings(case: Case) -> Floats:
    rating = case.branch[:, Branch.RATE_A]
    return np.where((rating > 0) & np.isfinite(rating), rating, np.nan)


def buses(point: OperatingPoint) -> tuple[Column, ...]:
    case = point.case
    prices = {"lmp": "MW", "lmp_q": "Mvar"} if isinstance(point, Result) else {}
    return (
        Column("bus", case.bus_numbers),
        name_column(case.bus_name, len(case.bus)),
        Column("in_service", point._energised, usual=True),
        Column("vm", point.vm, "pu", 4),
        Column("vm_min", case.bus[:, Bus.VMIN], "pu", 4),
        Column("vm_max", case.bus[:, Bus.VMAX], "pu", 4),
        Column("va", point.va, "degrees", 2),
        Column("pd", point.pd, "MW", 2),
        Column("qd", point.qd, "Mvar", 2),
        Column("shunt", point.shunt, "Mvar", 2, usual=0),
        Column("shed", point.shed, "MW", 2, usual=0),
        Column("var_added", point.var_added, "Mvar", 2, usual=0),
        *(_price(point, name, getattr(point, name), of) for name, of in prices.items()),
        *pandapower_column(case, "bus"),
    )


def generators(point: OperatingPoint) -> tuple[Column, ...]:
    case, gen = point.case, point.case.gen
    return (
        row_numbers("generator", len(gen)),
        name_column(case.gen_name, len(gen)),
        Column("bus", gen[:, Gen.BUS].astype(np.intp)),
        Column("in_service", case.gen_in_service, usual=True),
        Column("pg", point.pg, "MW", 2),
        Column("pg_min", gen[:, Gen.PMIN], "MW", 2),
        Column("pg_max", gen[:, Gen.PMAX], "MW", 2),
        Column("qg", point.qg, "Mvar", 2),
        Column("qg_min", gen[:, Gen.QMIN], "Mvar", 2),
        Column("qg_max", gen[:, Gen.QMAX], "Mvar", 2),
        *_reserves(point),
        *_capability(point),
        *pandapower_column(case, "gen"),
    )


def _rows(point: OperatingPoint, name: str) -> Rows:
    """A power flow does not need the operating constraints, so it may have faulty ones."""
    with suppress(CaseError):
        return point.case._operating_rows.get(name, NO_ROWS)
    return NO_ROWS


def _capability(point: OperatingPoint) -> tuple[Column, ...]:
    """What its curve allows each unit at its output."""
    lower = upper = np.full(len(point.pg), np.nan)
    if _rows(point, "capability").owners:
        lower, upper = map(finite, limits_at(point.case, "capability", point.pg))
    return Column("capability_min", lower, "Mvar", 2), Column("capability_max", upper, "Mvar", 2)


def _reserves(point: OperatingPoint) -> tuple[Column, ...]:
    """Blank for a unit whose reserve is not modelled."""
    case, values = point.case, np.full((3, len(point.pg)), np.nan)
    if isinstance(point, Result) and ((reserves := case._reserves) or point.reserve.any()):
        values[:2] = point.reserve, finite(limits_at(case, "reserve", point.pg)[1])
        if reserves:
            values[2] = point.reserve_price
            values[:, ~reserves.zones.any(axis=0)] = np.nan
    held, most, price = values
    return (
        Column("reserve", held, "MW", 2),
        Column("reserve_max", most, "MW", 2),
        _price(point, "reserve_price", price),
    )


def _multipliers(point: OperatingPoint, kind: str, count: int) -> Floats:
    prices = getattr(point.multipliers, kind) if isinstance(point, Result) else np.nan
    return np.full(count, prices)


def reserve_zones(point: OperatingPoint) -> tuple[Column, ...]:
    rows = _rows(point, "requirement") if isinstance(point, Result) else NO_ROWS
    members = sum(np.bincount(entries.row, minlength=rows.owners) for entries in rows.entries)
    return (
        row_numbers("zone", rows.owners),
        Column("generators", np.full(rows.owners, members)),
        Column("reserve", rows.values(point), "MW", 2),
        Column("requirement", rows.lower, "MW", 2),
        _price(point, "multiplier", _multipliers(point, "requirement_min", rows.owners)),
    )


def _two_sided(point: OperatingPoint, name: str, value: Column) -> tuple[Column, ...]:
    """The `value` of each row of an operating constraint, with its limits and their multipliers."""
    rows = _rows(point, name)
    return (
        value,
        replace(value, name=f"{value.name}_min", values=finite(rows.lower)),
        replace(value, name=f"{value.name}_max", values=finite(rows.upper)),
        Column("multiplier_min", _multipliers(point, f"{name}_min", rows.owners)),
        Column("multiplier_max", _multipliers(point, f"{name}_max", rows.owners)),
    )


def interfaces(point: OperatingPoint) -> tuple[Column, ...]:
    rows, numbers, branches = _rows(point, "interface"), np.zeros(0, np.intp), []
    if rows.owners and (own := point.case._interfaces):
        numbers = own.numbers
        branches = [", ".join(map(str, own.signed[own.member == i])) for i in range(rows.owners)]
    return (
        Column("interface", numbers),
        text_column("branches", branches),
        *_two_sided(point, "interface", Column("flow", rows.values(point), "MW", 2)),
    )


def linear_rows(point: OperatingPoint) -> tuple[Column, ...]:
    rows = _rows(point, "linear")
    value = Column("value", rows.values(point))
    return row_numbers("row", rows.owners), *_two_sided(point, "linear", value)


def branches(point: OperatingPoint) -> tuple[Column, ...]:
    case, rating = point.case, _ratings(point.case)
    unit = "MW" if case.flow_limit == "active" else "MVA"
    return (
        row_numbers("branch", len(case.branch)),
        name_column(case.branch_name, len(case.branch)),
        *end_columns(case.branch),
        Column("in_service", case.branch_in_service, usual=True),
        Column("pf", point.pf, "MW", 2),
        Column("qf", point.qf, "Mvar", 2),
        Column("pt", point.pt, "MW", 2),
        Column("qt", point.qt, "Mvar", 2),
        Column("loss", point.pf + point.pt, "MW", 3),
        Column("loading", point.loading, unit, 2),
        Column("rating", rating, unit, 2),
        Column("of_rating", 100 * point.loading / rating, "%", 1),
        Column("tap", point.tap, "pu", 4, usual=1),
        Column("shift", point.shift, "degrees", 2, usual=0),
        *pandapower_column(case, "branch"),
    )


def dc_lines(point: OperatingPoint) -> tuple[Column, ...]:
    case, dcline = point.case, point.case.dcline
    return (
        row_numbers("dc_line", len(dcline)),
        *end_columns(dcline),
        Column("in_service", case.dcline_in_service, usual=True),
        Column("dc_pf", point.dc_pf, "MW", 2),
        Column("dc_pf_min", dcline[:, DcLine.PMIN], "MW", 2),
        Column("dc_pf_max", dcline[:, DcLine.PMAX], "MW", 2),
        Column("delivered", point._dclines()[:, DcLine.PT] * case.dcline_in_service, "MW", 2),
        Column("dc_qf", point.dc_qf, "Mvar", 2),
        Column("dc_qt", point.dc_qt, "Mvar", 2),
        *pandapower_column(case, "dcline"),
    )


def storage(point: OperatingPoint) -> tuple[Column, ...]:
    """Only a step of a schedule has any rows."""
    if isinstance(point, StepResult):
        return storage_columns(storage_table(point.case), point)
    return storage_columns(np.zeros((0, len(Storage))), None)


def storage_columns(units: Floats, source: object) -> tuple[Column, ...]:
    """From a step or a whole schedule, which has each of `units` for each of its steps in turn."""
    ps, qs, charge, discharge, energy, price = (
        np.ravel(getattr(source, name, ())) for name in OF_STORAGE
    )
    row = np.resize(np.arange(len(units)), len(ps))
    rating = units[row, Storage.ENERGY_RATING]
    return (
        Column("storage", row + 1),
        Column("bus", units[row, Storage.BUS].astype(np.intp)),
        Column("in_service", units[row, Storage.STATUS] > 0, usual=True),
        Column("ps", ps, "MW", 2),
        Column("qs", qs, "Mvar", 2),
        Column("charge", charge, "MW", 2),
        Column("discharge", discharge, "MW", 2),
        Column("energy", energy, "MWh", 2),
        Column("energy_max", finite(rating), "MWh", 2),
        Column("state_of_charge", 100 * energy / finite(np.where(rating, rating, np.nan)), "%", 1),
        Column("energy_price", price),
    )
