"""The parts of a solution that a RAW file leaves out, worked out from its bus voltages.

Those are the reactive power of converters and FACTS devices, what induction machines draw, and
the voltage of a star point, which many programs do not write or do not keep up to date.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict

import numpy as np

from mopf._core.graph import components
from mopf.formats.assembly import Branch, Bus, Generator, Grid, Record, Terminal
from mopf.formats.raw.stored_angles import Star, align

TIE = 1e-4  # pu. Up to this impedance, the stored voltages say nothing of a branch's flow
BALANCED = 2.0  # MVA that rounding of the voltages may leave at a bus
SAME_VOLTAGE = 2e-5  # pu
HIGHEST_VOLTAGE = 2.0  # pu
AT_LIMIT = 0.98  # of a reactive limit
CONVERTER_ERROR = 0.1  # of its power, by which a converter's equations may miss its Q

Nodes = dict[int, int]  # for each bus in service, its node: buses that ties join are one
Powers = dict[int, complex]  # MVA at each node


def complete(grid: Grid, stars: list[Star], motors: list[Record]) -> None:
    """Set the star points, and if the file is solved the powers that it does not store."""
    is_turned = align(grid, stars)
    stored = [(star.vm, star.va) for star, _ in stars]
    for star, legs in stars:
        _set_star_point(star, [leg for leg in legs if leg.in_service])
    nodes = _nodes(grid)
    missing = _mismatch(grid, nodes)
    is_solved = _is_solved(grid, nodes, missing, {star.number for star, _ in stars})
    for (star, _), (vm, va) in zip(stars, stored, strict=True):
        agrees = abs(star.voltage - cmath.rect(vm, math.radians(va))) < SAME_VOLTAGE
        is_usable = not is_turned and vm < HIGHEST_VOLTAGE and (vm, va) != (1, 0)
        if agrees or (is_usable and not is_solved):
            star.vm, star.va = vm, va
    if is_solved:
        _add_dc_losses(grid, nodes, missing)
        _share_reactive_power(grid, nodes, missing)
    for record in motors:
        if is_solved and (node := nodes.get(record.integer("I"))) is not None:
            grid.bus(record, "I").load -= missing.pop(node, 0)
            grid.note(record.line, "induction machines are loads, at the power of the stored state")
        else:
            grid.note(record.line, "induction machines are left out")


def _ratio(branch: Branch) -> complex:
    return cmath.rect(branch.tap or 1.0, math.radians(branch.shift))


def _set_star_point(star: Bus, legs: list[Branch]) -> None:
    """The mean of the voltages behind the windings' ratios, weighted by their admittances.

    Each weight is the product of the other impedances, so that a leg may have none.
    """
    weights = [math.prod(other.impedance for other in legs if other is not leg) for leg in legs]
    if not sum(weights):
        weights = [leg.impedance == 0 for leg in legs]
    if not sum(weights):
        return
    behind = [leg.start.voltage / _ratio(leg) for leg in legs]
    voltage = sum(w * v for w, v in zip(weights, behind, strict=True)) / sum(weights)
    if 0 < abs(voltage) < HIGHEST_VOLTAGE:
        turn = math.degrees(cmath.phase(voltage / behind[0]))
        star.vm, star.va = abs(voltage), legs[0].start.va - legs[0].shift + turn


def _nodes(grid: Grid) -> Nodes:
    numbers = [bus.number for bus in grid.buses.values() if bus.on]
    row = {number: n for n, number in enumerate(numbers)}
    ties = [b for b in grid.branches if b.in_service and abs(b.impedance) <= TIE]
    ends = np.array(
        [[row[b.start.number] for b in ties], [row[b.end.number] for b in ties]], np.intp
    )
    return dict(zip(numbers, components(len(numbers), *ends).tolist(), strict=True))


def _mismatch(grid: Grid, nodes: Nodes) -> Powers:
    """What each node gives out less what it is fed."""
    missing: Powers = defaultdict(complex)
    for number, node in nodes.items():
        bus = grid.buses[number]
        shunt = bus.shunt + 1j * sum(bank.mvar for bank in bus.banks)
        missing[node] += bus.load + shunt.conjugate() * bus.vm**2
    sources: list[Generator | Terminal] = [unit for unit in grid.generators if unit.on]
    for source in sources + _terminals(grid):
        if source.bus.on:
            missing[nodes[source.bus.number]] -= source.power
    for branch in (branch for branch in grid.branches if branch.in_service):
        near, far = branch.start.voltage / _ratio(branch), branch.end.voltage
        admittance = 1 / branch.impedance if abs(branch.impedance) > TIE else 0
        for bus, here, there in ((branch.start, near, far), (branch.end, far, near)):
            current = (here - there) * admittance + 0.5j * branch.charging * here
            missing[nodes[bus.number]] += grid.base_mva * here * current.conjugate()
    return missing


def _terminals(grid: Grid) -> list[Terminal]:
    links = (link for link in grid.links if link.on and link.start.bus.on and link.end.bus.on)
    return [end for link in links for end in (link.start, link.end)]


def _is_solved(grid: Grid, nodes: Nodes, missing: Powers, stars: set[int]) -> bool:
    """Whether most nodes balance their active power, at angles other than a flat start's."""
    buses = nodes.keys() - stars
    judged = {nodes[number] for number in buses}
    balanced = sum(abs(missing[node].real) < BALANCED for node in judged)
    return 2 * balanced > len(judged) and any(grid.buses[number].va for number in buses)


def _add_dc_losses(grid: Grid, nodes: Nodes, missing: Powers) -> None:
    for end in (end for end in _terminals(grid) if end.is_slack):
        node = nodes[end.bus.number]
        end.power += missing[node]
        missing[node] = 0


def _share_reactive_power(grid: Grid, nodes: Nodes, missing: Powers) -> None:
    """Devices that hold a voltage supply what their node lacks; without one, its converters do."""
    holding: dict[int, list[Generator | Terminal]] = defaultdict(list)
    converters: dict[int, list[Terminal]] = defaultdict(list)
    for unit in grid.compensators:
        if unit.on and unit.bus.on:
            holding[nodes[unit.bus.number]].append(unit)
    for end in _terminals(grid):
        if end.q_range:
            holding[nodes[end.bus.number]].append(end)
        elif end.commutated:
            converters[nodes[end.bus.number]].append(end)
    for node in holding.keys() | converters.keys():
        if abs(missing[node].real) < BALANCED:
            lack = missing[node].imag
            if node in holding:
                missing[node] -= 1j * _hold_voltage(grid, holding[node], lack)
            else:
                missing[node] -= 1j * _correct_converters(converters[node], lack)


def _hold_voltage(grid: Grid, devices: list[Generator | Terminal], lack: float) -> float:
    """Each supplies the same part of its limit. Gives the Mvar supplied."""
    bus = devices[0].bus
    limits = [device.q_limits[lack > 0] for device in devices]
    if lack * sum(limits) <= 0:
        return 0.0
    part = lack / sum(limits)
    supplied = min(part, max(bus.vm, 1))  # the limit may be one of current
    for device, limit in zip(devices, limits, strict=True):
        device.power += 1j * supplied * limit
        if part < AT_LIMIT * min(bus.vm, 1):
            continue
        grid.note(bus.line, "converters and STATCOMs at a Q limit hold their stored voltage")
        if isinstance(device, Generator):
            device.vg = bus.vm
        else:
            device.voltage = bus.vm
    return supplied * sum(limits)


def _correct_converters(converters: list[Terminal], lack: float) -> float:
    """Each takes its part by power, if the correction is small. Gives the Mvar supplied."""
    power = sum(abs(end.power.real) for end in converters)
    if not abs(lack) < CONVERTER_ERROR * power:
        return 0.0
    for end in converters:
        end.power += 1j * lack * abs(end.power.real) / power
    return lack
