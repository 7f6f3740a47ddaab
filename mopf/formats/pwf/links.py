"""HVDC poles: a DELO record with its DC buses, line, two converters and their controls."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

from mopf.formats.assembly import Grid, Link, Record, Terminal, line_error
from mopf.formats.assembly.hvdc import INVERTER, RECTIFIER, Converter, current_for
from mopf.formats.pwf.layouts import is_on
from mopf.formats.pwf.script import Script


class Station(NamedTuple):
    """The DCNV, DCCV and DCBA records of one end of a pole."""

    converter: Record
    control: Record
    dc_bus: Record


def add_links(grid: Grid, script: Script) -> None:
    stations = _stations(script)
    conductors = defaultdict(list)
    for record in script.records("DCLI"):
        conductors[_ends(record.integer("from_bus"), record.integer("to_bus"))].append(record)
    for pole in script.records("DELO"):
        ends = stations.pop(pole.integer("link"), [])
        if not ends:
            grid.note(pole.line, "DC links without converters are left out")
            continue
        rectifier, inverter = _rectifier_and_inverter(pole, ends)
        key = _ends(rectifier.dc_bus.integer("DC_bus"), inverter.dc_bus.integer("DC_bus"))
        if is_on(pole):
            terminals = _terminals(grid, pole, rectifier, inverter, _ohms(pole, conductors[key]))
            grid.note(pole.line, "DC links are fixed injections at their schedule")
        else:
            terminals = [Terminal(grid.bus(end.converter, "bus")) for end in (rectifier, inverter)]
        grid.links.append(Link(pole.line, terminals[0], terminals[1], on=is_on(pole)))
    for orphans in stations.values():
        raise orphans[0].dc_bus.error("link", "DELO has no such link")


def _ends(*buses: int) -> frozenset[int]:
    return frozenset(buses)


def _stations(script: Script) -> dict[int, list[Station]]:
    dc_buses = {record.integer("DC_bus"): record for record in script.records("DCBA")}
    controls = {record.integer("converter"): record for record in script.records("DCCV")}
    stations = defaultdict(list)
    for converter in script.records("DCNV"):
        dc_bus = dc_buses.get(converter.integer("DC_bus"))
        control = controls.get(converter.integer("converter"))
        if dc_bus is None:
            raise converter.error("DC_bus", "DCBA has no such bus")
        if control is None:
            raise converter.error("converter", "DCCV has no control for it")
        stations[dc_bus.integer("link", 1)].append(Station(converter, control, dc_bus))
    return stations


def _rectifier_and_inverter(pole: Record, ends: list[Station]) -> tuple[Station, Station]:
    sides = {end.converter.letter("side", "RI"): end for end in ends}
    if len(ends) != 2 or len(sides) != 2:
        raise line_error(pole.line, "a DC link needs one rectifier and one inverter in DCNV")
    return sides["R"], sides["I"]


def _ohms(pole: Record, conductors: list[Record]) -> float:
    if not conductors:
        raise line_error(pole.line, "DCLI has no line between this link's converters")
    if any(conductor.number("R") == 0 for conductor in conductors):
        return 0.0
    return 1 / sum(1 / conductor.positive("R") for conductor in conductors)


def _terminals(
    grid: Grid, pole: Record, rectifier: Station, inverter: Station, ohms: float
) -> list[Terminal]:
    """One end holds the DC voltage, and the one that is not the slack sets the flow."""
    holder = inverter if inverter.dc_bus.integer("type") == 1 else rectifier
    setter = inverter if rectifier.control["slack"].upper() == "F" else rectifier
    held = holder.dc_bus.positive("kV", pole.number("kV"))
    to_rectifier, to_inverter = (0.0, -ohms) if holder is rectifier else (ohms, 0.0)
    demand = abs(setter.control.number("set_point"))
    if setter.control.letter("control", "PC") == "C":
        current = demand / 1000
    else:
        to_setter = to_rectifier if setter is rectifier else to_inverter
        current = current_for(setter.control.line, demand, held, to_setter)
    return [
        _converter(grid, rectifier, RECTIFIER).terminal(held + to_rectifier * current, current),
        _converter(grid, inverter, INVERTER).terminal(held + to_inverter * current, current),
    ]


def _converter(grid: Grid, station: Station, side: int) -> Converter:
    record, control = station.converter, station.control
    reactance = record.number("X") / 100
    if reactance:
        reactance *= record.number("kV") ** 2 / record.positive("MVA")
    converter = Converter(
        record.line,
        grid.bus(record, "bus"),
        side,
        record.integer("bridges", 1),
        1j * reactance,
        angle=control.number("angle", control.number("angle_min")),
    )
    if record.number("capacitor"):
        omega = 2 * math.pi * record.positive("Hz", 60)
        converter.capacitor = 1e6 / (omega * record.positive("capacitor"))
    return converter
