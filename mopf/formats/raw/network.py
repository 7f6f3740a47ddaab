"""Buses, loads, shunts, generators and lines."""

from __future__ import annotations

import math

from mopf.case.columns import PQ, PV
from mopf.formats.assembly import Bank, Branch, Bus, Generator, Grid, Record
from mopf.formats.raw.sections import RawFile, unquoted

LOCKED, CONTINUOUS = 0, 2  # MODSW
LIMITS_AS_GIVEN, LIMITS_BY_POWER_FACTOR, FIXED_POWER_FACTOR = (0, 1), 2, 3  # WMOD
AT_LIMIT = 0.01  # Mvar


def is_on(record: Record, name: str = "STAT") -> bool:
    return record.integer(name, 1) != 0


def ratings(record: Record) -> tuple[float, ...]:
    return record.number("RATE1"), record.number("RATE2"), record.number("RATE3")


def branch_name(record: Record, *buses: Bus) -> str:
    ends = "-".join(str(bus.number) for bus in buses)
    return unquoted(record["NAME"]) or f"{ends} {unquoted(record['CKT']) or 1}"


def add_buses(grid: Grid, raw: RawFile) -> None:
    for record in raw.records("bus"):
        if record.integer("I") <= 0:
            raise record.error("I", "a bus number must be positive")
        bus = Bus(
            record.line,
            record.integer("I"),
            unquoted(record["NAME"]),
            abs(record.code("IDE", (1, 2, 3, 4, -2), default=1)),
            vm=record.positive("VM", 1.0),
            va=record.number("VA"),
            base_kv=record.number("BASKV"),
            area=record.integer("AREA", 1),
            zone=record.integer("ZONE", 1),
            shunt=record.pair("GL", "BL"),
        )
        if record.number("NVHI"):
            bus.vmin, bus.vmax = record.number("NVLO", 0.9), record.number("NVHI")
        else:
            grid.note(record.line, "buses without voltage limits get 0.9 to 1.1 pu")
        grid.add_bus(bus)


def add_loads(grid: Grid, raw: RawFile) -> None:
    for record in raw.records("load"):
        bus = grid.bus(record, "I")
        if not is_on(record, "STATUS"):
            continue
        current, admittance = record.pair("IP", "IQ"), record.pair("YP", "YQ")
        bus.load += record.pair("PL", "QL") + current * bus.vm
        bus.shunt += admittance
        if record.integer("DGENF"):
            bus.load -= record.pair("DGENP", "DGENQ")
        if current:
            grid.note(record.line, "constant-current loads are fixed at their stored voltage")
        if admittance:
            grid.note(record.line, "constant-admittance loads become bus shunts")


def add_shunts(grid: Grid, raw: RawFile) -> None:
    for record in raw.records("fixed shunt"):
        grid.bus(record, "I").shunt += record.pair("GL", "BL") * is_on(record, "STATUS")
    for record in raw.records("switched shunt"):
        bus, mode = grid.bus(record, "I"), record.integer("MODSW", 1)
        if not is_on(record):
            continue
        bank = Bank(record.line, record.number("BINIT"), _blocks(record), mode == CONTINUOUS)
        if mode == LOCKED:
            grid.note(record.line, "switched shunts that are locked stay as they are")
            bank.blocks = []
        bus.banks.append(bank)


def _blocks(record: Record) -> list[tuple[int, float]]:
    blocks = []
    for n in range(1, 9):
        units, size = record.integer(f"N{n}"), record.number(f"B{n}")
        if not (units and size):
            break
        if is_on(record, f"S{n}"):
            blocks.append((units, size))
    return blocks


def add_generators(grid: Grid, raw: RawFile) -> None:
    records = raw.records("generator")
    units = [_generator(grid, record) for record in records]
    grid.generators += units
    regulating = {unit.bus.number for unit in units if unit.on and not _is_saturated(unit)}
    for record, unit in zip(records, units, strict=True):
        bus = unit.bus
        if not unit.on:
            continue
        if bus.kind == PQ:
            grid.note(unit.line, "generators on a load bus (IDE 1) are out of service, as in PSS/E")
            unit.on = False
        elif bus.kind == PV and record.integer("IREG") not in (0, bus.number):
            grid.note(unit.line, "generators that regulate a remote bus hold their own voltage")
            unit.vg = bus.vm
        elif bus.kind == PV and bus.number not in regulating:
            grid.note(unit.line, "generators stored at a Q limit hold their stored voltage, not VS")
            unit.vg = bus.vm


def _generator(grid: Grid, record: Record) -> Generator:
    bus = grid.bus(record, "I")
    unit = Generator(
        record.line,
        bus,
        f"{bus.name or bus.number} {unquoted(record['ID']) or 1}",
        record.pair("PG", "QG"),
        qmin=record.number("QB", -9999),
        qmax=record.number("QT", 9999),
        vg=record.positive("VS", 1.0),
        pmin=record.optional("PB"),
        pmax=record.optional("PT"),
        mbase=record.number("MBASE"),
        on=is_on(record),
    )
    mode = record.integer("WMOD")
    if mode in (LIMITS_BY_POWER_FACTOR, FIXED_POWER_FACTOR):
        q = unit.power.real * tan_phi(record, "WPF")
        unit.qmin, unit.qmax = (q, q) if mode == FIXED_POWER_FACTOR else (-abs(q), abs(q))
    elif mode not in LIMITS_AS_GIVEN and unit.on:
        grid.note(record.line, f"machines with WMOD {mode} are taken as ordinary generators")
    return unit


def tan_phi(record: Record, name: str) -> float:
    """Q / P at the power factor in a field, with its sign."""
    factor = record.number(name) or 1.0
    if abs(factor) > 1:
        raise record.error(name, "a power factor lies between -1 and 1")
    return math.sqrt(1 - factor * factor) / factor


def _is_saturated(unit: Generator) -> bool:
    """Whether a solution left the unit at a Q limit, short of its set point."""
    bus, q = unit.bus, unit.power.imag
    if bus.vm == 1:  # a flat start, not a solution
        return False
    too_low = bus.vm < unit.vg and q > unit.qmax - AT_LIMIT
    too_high = bus.vm > unit.vg and q < unit.qmin + AT_LIMIT
    return too_low or too_high


def add_lines(grid: Grid, raw: RawFile) -> None:
    for record in raw.records("branch") + raw.records("switching device"):
        start, end = grid.bus(record, "I"), grid.bus(record, "J")
        if not record["X"]:
            raise record.error("X", "a branch needs its reactance")
        branch = Branch(
            record.line,
            start,
            end,
            branch_name(record, start, end),
            record.pair("R", "X"),
            charging=record.number("B"),
            ratings=ratings(record),
            on=is_on(record),
        )
        grid.branches.append(branch)
        near, far = record.pair("GI", "BI"), record.pair("GJ", "BJ")
        if branch.in_service and (near or far):
            grid.note(record.line, "line shunts are moved to their buses")
            start.shunt += near * grid.base_mva
            end.shunt += far * grid.base_mva
        if branch.ratings[0] and raw.header.number("NXFRAT") > 0:
            grid.note(record.line, "ratings of current are taken as MVA")
