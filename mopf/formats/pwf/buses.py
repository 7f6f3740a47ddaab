"""Buses, and the generators, compensators and loads on them."""

from __future__ import annotations

import math
from collections import defaultdict

from mopf.case.columns import ISOLATED, PQ, PV, REFERENCE
from mopf.formats.assembly import Bus, Generator, Grid, Record
from mopf.formats.pwf.layouts import is_on, per_unit
from mopf.formats.pwf.script import Script

BUS_KINDS = {0: PQ, 1: PV, 2: REFERENCE, 3: PQ}


def add_buses(grid: Grid, script: Script, records: list[Record]) -> None:
    base_kv = {_group(r, "group"): r.number("kV", 1.0) for r in script.records("DGBT")}
    limits = {_group(r, "group"): _voltage_limits(r) for r in script.records("DGLT")}
    for record in records:
        bus = _bus(record)
        bus.base_kv = base_kv.get(_group(record, "base_group"), 1.0)
        if band := limits.get(_group(record, "limit_group")):
            bus.vmin, bus.vmax = band
        else:
            grid.note(record.line, "buses without voltage limits get 0.9 to 1.1 pu")
        grid.add_bus(bus)


def _group(record: Record, name: str) -> str:
    return record[name].upper().lstrip("0")


def _voltage_limits(record: Record) -> tuple[float, float]:
    low, high = per_unit(record, "Vmin", 0.8), per_unit(record, "Vmax", 1.2)
    if low > high:
        raise record.error("Vmin", f"that is above Vmax, {high:g}")
    return low, high


def _bus(record: Record) -> Bus:
    if record.integer("bus") <= 0:
        raise record.error("bus", "it must be positive")
    if record["load_voltage"] in ("00", "000"):
        raise record.error("load_voltage", "the fields before it sit left of their columns")
    kind = BUS_KINDS[record.code("type", BUS_KINDS, default=0)]
    return Bus(
        record.line,
        record.integer("bus"),
        record["name"],
        kind if is_on(record) else ISOLATED,
        vm=per_unit(record, "voltage") or 1.0,
        va=record.number("angle"),
        area=record.integer("area", 1),
        load=record.pair("Pl", "Ql"),
        shunt=1j * record.number("shunt"),
    )


def add_generators(grid: Grid, script: Script, records: list[Record]) -> None:
    """One generator for each bus that regulates its voltage or has generation."""
    limits = {record.integer("bus"): record for record in script.records("DGER")}
    for number in limits.keys() - grid.buses.keys():
        grid.note(limits[number].line, "DGER limits of a bus that DBAR lacks are left out")
    groups = defaultdict(list)
    for group in script.records("DGEI"):
        grid.note(group.line, "DGEI machines count only at buses without generation in DBAR")
        if is_on(group):
            groups[grid.bus(group, "bus").number].append(group)
    for record in records:
        bus = grid.bus(record, "bus")
        unit = _generator(record, bus, groups.get(bus.number, []))
        if unit is None:
            continue
        if bus.number in limits:
            _set_active_limits(grid, unit, limits[bus.number])
        if bus.kind == PV and abs(record.integer("controlled_bus")) not in (0, bus.number):
            grid.note(record.line, "generators that regulate a remote bus hold their own voltage")
        grid.generators.append(unit)


def _generator(record: Record, bus: Bus, groups: list[Record]) -> Generator | None:
    kind = BUS_KINDS[record.integer("type")]
    blank = math.inf if kind == REFERENCE else 0.0
    power = record.pair("Pg", "Qg")
    qmin, qmax = record.number("Qmin", -blank), record.number("Qmax", blank)
    if groups and not power:
        power = complex(_total(groups, "Pg"), _total(groups, "Qg"))
        if not (record["Qmin"] or record["Qmax"]):
            qmin, qmax = _total(groups, "Qmin", -9999), _total(groups, "Qmax", 99999)
    if kind == PQ and not power:
        return None
    if kind == PQ and qmin == qmax == 0:
        qmin = qmax = power.imag
    return Generator(record.line, bus, bus.name, power, qmin, qmax, bus.vm, on=bus.on)


def _total(groups: list[Record], name: str, default: float = 0.0) -> float:
    return sum(group.integer("in_service", 1) * group.number(name, default) for group in groups)


def _set_active_limits(grid: Grid, unit: Generator, record: Record) -> None:
    """A reference bus produces whatever balances its island, so its limits may be stale."""
    unit.pmin, unit.pmax = record.optional("Pmin"), record.optional("Pmax")
    low, high = record.number("Pmin", -math.inf), record.number("Pmax", math.inf)
    output = unit.power.real
    if unit.on and low > high:
        raise record.error("Pmin", f"that is above Pmax, {high:g}")
    if unit.bus.kind == REFERENCE and not low <= output <= high:
        grid.note(record.line, "P limits at a reference bus are widened to its stored output")
        unit.pmin, unit.pmax = (output, unit.pmax) if output < low else (unit.pmin, output)


def add_compensators(grid: Grid, script: Script) -> None:
    for record in script.records("DCER"):
        bus = grid.bus(record, "bus")
        qmin, qmax = record.number("Qmin"), record.number("Qmax")
        power, name = 1j * record.number("Qg"), f"{bus.name} SVC"
        unit = Generator(record.line, bus, name, power, qmin, qmax, bus.vm, on=is_on(record))
        grid.add_compensator(unit)
        grid.note(record.line, "static var compensators are generators of Q, without a slope")


def add_loads(grid: Grid, script: Script) -> None:
    for record in script.records("DCAI"):
        bus = grid.bus(record, "bus")
        if not is_on(record):
            continue
        bus.load += record.integer("in_service", 1) * record.pair("P", "Q")
        if any(record.number(share) for share in "ABCD"):
            grid.note(record.line, "voltage-dependent loads are taken as constant power")
