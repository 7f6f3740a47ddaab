"""The variables of one copy of a network, with their bounds and their starting values."""

from __future__ import annotations

import numpy as np

from mopf._arrays import NO_ROWS
from mopf._core.bounds import inside as inside
from mopf._core.bounds import voltage_bounds
from mopf._core.network import pairs, proportional_dispatch
from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import Branch, Bus, Control, DcLine, Gen
from mopf.case.network import Network
from mopf.errors import CaseError
from mopf.model.grid import DEGREE, Grid, Quantity

VOLTAGE_MARGIN = 0.1  # pu inside its limits at which a voltage starts, where they are so wide
OUTPUT_MARGIN = 0.05  # of its range, by which an output starts inside its limits at least


def add_voltages(grid: Grid) -> None:
    network, program, count = grid.network, grid.program, len(grid.network.buses)
    lower, upper, start = voltage_bounds(
        grid.case.bus, network.buses, network.least_voltage, VOLTAGE_MARGIN
    )
    variables = program.add_buses(grid.label + "bus", pairs(network.buses), lower, upper, start)
    zeros = np.zeros(len(grid.case.bus))
    grid.quantities["va"] = Quantity(zeros, network.buses, variables[::2], 1 / DEGREE)
    grid.quantities["vm"] = Quantity(zeros, network.buses, variables[1::2])
    program.island[grid.first_bus : grid.first_bus + count] = network.island + grid.first_bus
    if len((ties := network.ties).rows):
        flat = np.tile([0.0, 1.0], len(ties))
        program.add_buses(grid.label + "tie", pairs(ties.rows), -np.inf, np.inf, flat)
        program.island[grid.internal] = program.island[grid.bus[ties.ends[1]]]


def add_outputs(grid: Grid) -> None:
    network, running, zeros = grid.network, grid.running, np.zeros(len(grid.case.gen))
    gen, rows, bus = grid.case.gen, network.gens[running], network.gen_bus[running]
    if grid.first_bus:
        bus = bus + grid.first_bus
    bounds = gen[:, Gen.PMIN][rows], gen[:, Gen.PMAX][rows]
    pg = grid.add_quantity("pg", zeros, rows, bounds, share_load(network)[running], grid.base)
    if not grid.case.constant_power_factor:
        grid.program.inject(pg, bus, p=1)
        grid.program.inject(_add_reactive_outputs(grid, rows), bus, q=1)
        return
    # The Q of a load at constant power factor is a multiple of its P, and no variable.
    ratio, variables = power_factor_ratios(network)[running], pg.copy()
    free = ratio == 0
    variables[free] = _add_reactive_outputs(grid, rows[free])
    grid.program.inject(pg, bus, p=1, q=ratio)
    grid.program.inject(variables[free], bus[free], q=1)
    if not free.all():
        scale = grid.base * np.where(free, 1, ratio)
        grid.quantities["qg"] = Quantity(zeros, rows, variables, scale)


def _add_reactive_outputs(grid: Grid, rows: Ints) -> Ints:
    gen, zeros = grid.case.gen, grid.quantities["pg"].default
    bounds = gen[:, Gen.QMIN][rows], gen[:, Gen.QMAX][rows]
    return grid.add_quantity("qg", zeros, rows, bounds, inside(*bounds, 0.0, grid.base), grid.base)


def add_dc_lines(grid: Grid) -> None:
    case, rows, zeros = grid.case, grid.network.dclines, np.zeros(len(grid.case.dcline))
    columns = {"dc_pf": DcLine.PMIN, "dc_qf": DcLine.QMINF, "dc_qt": DcLine.QMINT}
    if not len(rows):
        grid.quantities.update(dict.fromkeys(columns, Quantity(zeros, rows, rows)))
        return
    ranges = {
        name: (case.dcline[rows, low], case.dcline[rows, low + 1]) for name, low in columns.items()
    }
    pf, qf, qt = (
        grid.add_quantity(name, zeros, rows, bounds, inside(*bounds, 0.0, grid.base), grid.base)
        for name, bounds in ranges.items()
    )
    start, end = grid.bus[case._dcline_ends[:, rows]]
    grid.program.inject(pf, start, p=-1)
    grid.program.inject(pf, end, p=1 - case.dcline[rows, DcLine.LOSS1])
    grid.program.inject(qf, start, q=1)
    grid.program.inject(qt, end, q=1)


def add_controls(grid: Grid) -> None:
    case = grid.case
    _add_control(grid, "tap", case.tap_control, case.taps, 1.0)
    _add_control(grid, "shift", case.shift_control, case.branch[:, Branch.SHIFT], 1 / DEGREE)
    _add_control(grid, "shunt", case.shunt_control, case.bus[:, Bus.BS], grid.base)


def _add_control(grid: Grid, name: str, table: Floats, setting: Floats, scale: float) -> None:
    if not len(table):
        grid.quantities[name] = Quantity(setting, NO_ROWS, NO_ROWS, scale)
        return
    rows = grid.case._control_rows(name)
    used = np.isin(rows, grid.network.buses if name == "shunt" else grid.network.branches)
    rows, lower, upper = rows[used], table[used, Control.MIN], table[used, Control.MAX]
    margin = np.minimum((upper - lower) / 4, scale / 2)
    start = np.clip(setting[rows], lower + margin, upper - margin)
    grid.add_quantity(name, setting, rows, (lower, upper), start, scale)


def replace_bounds(grid: Grid) -> None:
    for name, bounds in grid.copy.bounds.items():
        quantity = grid.quantities[name]
        lower, upper = (bound[quantity.rows] / quantity.scale for bound in bounds)
        at = ~np.isnan(lower)
        start = inside(lower[at], upper[at], 0.0, 1.0)
        grid.program.rebound(quantity.variables[at], lower[at], upper[at], start)


def share_load(network: Network) -> Floats:
    """Outputs that meet each island's load, with every unit at the same part of its range."""
    return proportional_dispatch(network, OUTPUT_MARGIN)


def has_own_q(network: Network) -> Mask:
    """For each row of the generator table."""
    own = np.zeros(len(network.case.gen), dtype=bool)
    own[network.gens] = power_factor_ratios(network) == 0
    return own


def power_factor_ratios(network: Network) -> Floats:
    """Q / P of each unit that is a load at constant power factor, and 0 for the others."""
    ratio = np.zeros(len(network.gens))
    if network.case.constant_power_factor:
        pmin, qmin, qmax = map(network.gen_column, (Gen.PMIN, Gen.QMIN, Gen.QMAX))
        load = (pmin < 0) & (network.gen_column(Gen.PMAX) == 0)
        unclear = load & (((qmin != 0) & (qmax != 0)) | np.isinf(pmin) | np.isinf(qmax - qmin))
        for row in network.gens[unclear].tolist():
            raise CaseError(
                f"gen row {row + 1}: a load at constant power factor needs finite limits, "
                "with Qmin or Qmax at 0",
                "gen",
                row + 1,
            )
        ratio[load] = (qmin[load] + qmax[load]) / pmin[load]
    return ratio
