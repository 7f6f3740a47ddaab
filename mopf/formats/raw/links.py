"""DC lines of all three kinds, and FACTS devices."""

from __future__ import annotations

import math

from mopf.formats.assembly import Branch, Generator, Grid, Link, Record, Terminal, line_error
from mopf.formats.assembly.hvdc import INVERTER, RECTIFIER, Converter, current_for
from mopf.formats.raw.network import tan_phi
from mopf.formats.raw.sections import RawFile, unquoted

BLOCKED, POWER, CURRENT = 0, 1, 2  # MDC
HOLDS_DC_VOLTAGE, HOLDS_POWER = 1, 2  # a VSC's TYPE
HOLDS_AC_VOLTAGE = 1  # a VSC's MODE
SERIES_FLOW, SERIES_BYPASSED, SERIES_IMPEDANCE = 1, 2, 3  # a FACTS device's MODE
BRIDGE_RATIO = 3 * math.sqrt(2) / math.pi  # no-load DC voltage over AC line voltage


def add_dc_lines(grid: Grid, raw: RawFile) -> None:
    for section, default_mode, links in [
        ("two-terminal DC", BLOCKED, _two_terminal),
        ("VSC DC", POWER, _voltage_source),
        ("multi-terminal DC", BLOCKED, _multi_terminal),
    ]:
        for head, *ends in raw.entries[section]:
            mode = head.code("MDC", (BLOCKED, POWER, CURRENT), default_mode)
            if not all(grid.has_bus(end, "IBUS") for end in ends):
                grid.note(head.line, "DC links to a bus that the file lacks are left out")
            elif mode == BLOCKED or any(end.integer("TYPE", 1) == 0 for end in ends):
                idle = [Terminal(grid.bus(end, "IBUS")) for end in ends]
                grid.links += [Link(head.line, idle[0], other, on=False) for other in idle[1:]]
            else:
                grid.note(head.line, "DC links are fixed injections at their schedule")
                grid.links += links(grid, head, ends)


def _two_terminal(grid: Grid, head: Record, ends: list[Record]) -> list[Link]:
    """VSCHD is held RCOMP ohms from the inverter; a negative SETVL is the inverter's power."""
    held, demand = head.positive("VSCHD"), head.number("SETVL")
    to_inverter = -head.number("RCOMP")
    to_rectifier = to_inverter + head.number("RDC")
    if head.integer("MDC") == CURRENT:
        current = abs(demand) / 1000
    else:
        ohms = to_rectifier if demand > 0 else to_inverter
        current = current_for(head.line, abs(demand), held, ohms)
    start = _converter(grid, ends[0], RECTIFIER).terminal(held + to_rectifier * current, current)
    end = _converter(grid, ends[1], INVERTER).terminal(held + to_inverter * current, current)
    return [Link(head.line, start, end)]


def _converter(grid: Grid, record: Record, side: int) -> Converter:
    bus, bridges = grid.bus(record, "IBUS"), record.integer("NB", 1)
    valve_kv = bus.vm * record.number("EBAS") * record.number("TR", 1) / record.positive("TAP", 1)
    return Converter(
        record.line,
        bus,
        side,
        bridges,
        record.pair("RC", "XC"),
        angle=record.number("ANMN"),
        max_angle=record.number("ANMX"),
        no_load_voltage=BRIDGE_RATIO * bridges * valve_kv,
        capacitor=record.number("XCAP"),
    )


def _multi_terminal(grid: Grid, head: Record, ends: list[Record]) -> list[Link]:
    """A lossless link from each converter to the one that holds its pole's voltage."""
    grid.note(head.line, "multi-terminal DC links have no line losses but those of a solved state")
    by_bus = {end.integer("IBUS"): end for end in ends}
    links = []
    for end in ends:
        pole = "VCONVN" if end.integer("CNVCOD") < 0 and head.integer("VCONVN") else "VCONV"
        if (holder := by_bus.get(head.integer(pole))) is None:
            raise head.error(pole, "the link has no converter at that bus")
        if end is not holder:
            voltage, demand = holder.positive("SETVL"), end.number("SETVL")
            current = abs(demand) / (1000 if head.integer("MDC") == CURRENT else voltage)
            source, sink = (end, holder) if demand > 0 else (holder, end)
            start = _converter(grid, source, RECTIFIER).terminal(voltage, current)
            finish = _converter(grid, sink, INVERTER).terminal(voltage, current)
            (finish if sink is holder else start).is_slack = True
            links.append(Link(head.line, start, finish))
    return links


def _voltage_source(grid: Grid, head: Record, ends: list[Record]) -> list[Link]:
    """One converter holds the DC voltage, and the other the power that it feeds its bus."""
    by_type = {end.integer("TYPE"): end for end in ends}
    if by_type.keys() == {HOLDS_POWER}:
        return [_between_set_points(grid, head, ends)]
    if by_type.keys() != {HOLDS_DC_VOLTAGE, HOLDS_POWER}:
        raise line_error(head.line, "a VSC line needs one converter of TYPE 1 and one of TYPE 2")
    holder, setter = by_type[HOLDS_DC_VOLTAGE], by_type[HOLDS_POWER]
    voltage, fed = holder.positive("DCSET"), setter.number("DCSET")
    current = fed / voltage
    for _ in range(3):  # the converter's loss depends a little on the current
        current = current_for(head.line, fed + _loss(setter, current), voltage, -head.number("RDC"))
    drawn = voltage * current + _loss(holder, current)
    terminals = _vsc_terminal(grid, holder, -drawn), _vsc_terminal(grid, setter, fed)
    start, end = terminals if fed >= 0 else terminals[::-1]
    return [Link(head.line, start, end)]


def _between_set_points(grid: Grid, head: Record, ends: list[Record]) -> Link:
    """PSS/E would refuse it, but PowerModels writes MATPOWER's DC lines like this."""
    grid.note(head.line, "VSC lines with two power set points lose the difference")
    source, sink = ends[::-1] if ends[1].number("DCSET") < 0 < ends[0].number("DCSET") else ends
    start = _vsc_terminal(grid, source, -abs(source.number("DCSET")))
    return Link(head.line, start, _vsc_terminal(grid, sink, abs(sink.number("DCSET"))))


def _loss(converter: Record, current: float) -> float:
    kilowatts = converter.number("ALOSS") + converter.number("BLOSS") * 1000 * abs(current)
    return max(kilowatts, converter.number("MINLOSS")) / 1000


def _vsc_terminal(grid: Grid, record: Record, power: float) -> Terminal:
    bus = grid.bus(record, "IBUS")
    if record.integer("MODE", 1) != HOLDS_AC_VOLTAGE:
        return Terminal(bus, complex(power, power * tan_phi(record, "ACSET")))
    local = record.integer("REMOT") in (0, bus.number)
    limits = record.number("MINQ", -9999), record.number("MAXQ", 9999)
    return Terminal(bus, power, limits, record.positive("ACSET", 1.0) if local else bus.vm)


def add_facts_devices(grid: Grid, raw: RawFile) -> None:
    for record in raw.records("FACTS device"):
        bus, mode = grid.bus(record, "I"), record.integer("MODE", 1)
        name, rating = f"FACTS {unquoted(record['NAME'])}", record.number("SHMX", 9999)
        if rating:
            local = record.integer("REMOT") in (0, bus.number)
            voltage = record.positive("VSET", 1.0) if local else bus.vm
            unit = Generator(record.line, bus, name, 0j, -rating, rating, voltage, on=mode != 0)
            grid.add_compensator(unit)
            grid.note(record.line, "the shunt parts of FACTS devices are generators of Q")
        if record.integer("J") and mode:
            _add_series_part(grid, record, name, mode)


def _add_series_part(grid: Grid, record: Record, name: str, mode: int) -> None:
    start, end = grid.bus(record, "I"), grid.bus(record, "J")
    if mode in (SERIES_BYPASSED, SERIES_IMPEDANCE):
        impedance = record.pair("SET1", "SET2") if mode == SERIES_IMPEDANCE else 0j
        grid.branches.append(Branch(record.line, start, end, name, impedance))
        if record.number("IMX"):
            grid.note(record.line, "the current limits (IMX) of series FACTS devices are left out")
    elif mode == SERIES_FLOW:
        flow = record.pair("PDES", "QDES")
        drawn = complex(flow.real, (flow * start.voltage / end.voltage).imag)  # at the same current
        grid.links.append(Link(record.line, Terminal(start, -drawn), Terminal(end, flow)))
        grid.note(record.line, "series FACTS devices that hold a flow are fixed injections")
    else:
        reactance = record.number("LINX", 0.05)
        grid.branches.append(Branch(record.line, start, end, name, 1j * reactance))
        grid.note(record.line, "series FACTS devices in modes 4 to 8 are their reactance LINX")
