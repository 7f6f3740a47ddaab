"""The AC network model: one copy of a network, written into a program."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mopf._arrays import rows_where
from mopf._typing import Complexes, Floats, Ints
from mopf.case import Case
from mopf.case.columns import Branch, Bus, Control, DcLine, Gen
from mopf.case.network import Network
from mopf.case.ties import LEAST_LOOP_IMPEDANCE, impedances
from mopf.errors import CaseError
from mopf.model.program import Family, Program
from mopf.results.prices import flow_limits, limits_of

DEGREE = np.pi / 180
NO_ROWS = np.empty(0, dtype=np.intp)


@dataclass
class Quantity:
    """An array of a result: `scale * x[variables]` in `rows`, and `default` in the others."""

    default: Floats
    rows: Ints
    variables: Ints
    scale: float | Floats = 1.0

    def read(self, x: Floats) -> Floats:
        values = self.default.copy()
        if len(self.rows):
            values[self.rows] = self.scale * x[self.variables]
        return values


class Grid:
    """Buses must be added to the program for every copy before `connect` is called for any.

    A copy other than the first has a `label` that keeps the names of its blocks apart.
    """

    def __init__(self, program: Program, network: Network, label: str = "") -> None:
        self.program, self.network, self.case, self.label = program, network, network.case, label
        self.base = network.base
        self.first_bus = program.variables.size // 2
        self.bus = np.where(network.number >= 0, network.number + self.first_bus, -1)
        self.quantities: dict[str, Quantity] = {}
        self.ratings_hold = False  # if they do, the angle limits that they imply are left out
        self._add_buses()
        self._add_internal_buses()

    def connect(self) -> None:
        """Everything that joins or feeds the buses, for the case as it stands."""
        self.add_generators()
        self.add_dclines()
        self.add_controls()
        self.add_shunts()
        self.add_branches(self.network.branches, self.case.branch[:, Branch.RATE_A])

    def add_quantity(
        self,
        name: str,
        default: Floats,
        rows: Ints,
        bounds: tuple[Floats | float, Floats | float],
        start: Floats | float,
        scale: float,
    ) -> Ints:
        """Variables for some rows of a result's array. Bounds and start are in its units."""
        lower, upper = bounds
        variables = self.program.add_variables(
            self.label + name, rows, lower / scale, upper / scale, start / scale
        )
        self.quantities[name] = Quantity(default, rows, variables, scale)
        return variables

    def _add_buses(self) -> None:
        network, program, count = self.network, self.program, len(self.network.buses)
        lower, upper, start = np.zeros((3, count, 2))
        lower[:, 0], upper[:, 0] = -np.inf, np.inf
        lower[:, 1], upper[:, 1] = network.bus_column(Bus.VMIN), network.bus_column(Bus.VMAX)
        lower[:, 1] = np.minimum(np.maximum(lower[:, 1], network.least_voltage), upper[:, 1])
        start[:, 1] = inside(lower[:, 1], upper[:, 1], 1.0, 0.1)
        pairs = _pairs(network.buses)
        variables = program.add_variables(
            self.label + "bus", pairs, lower.ravel(), upper.ravel(), start.ravel()
        )
        zeros = np.zeros(len(self.case.bus))
        self.quantities["va"] = Quantity(zeros, network.buses, variables[::2], 1 / DEGREE)
        self.quantities["vm"] = Quantity(zeros, network.buses, variables[1::2])

        program.add_rows(self.label + "balance", Family.BALANCE, pairs)
        program.island[self.first_bus : self.first_bus + count] = network.island + self.first_bus
        self._write_loads()

    def _add_internal_buses(self) -> None:
        ties, program = self.network.ties, self.program
        self.internal = self.first_bus + np.arange(len(self.network.buses), self.network.size)
        self.tie_ends = self.bus[ties.ends]
        if len(ties):
            pairs, flat = _pairs(ties.rows), np.tile([0.0, 1.0], len(ties))
            program.add_variables(self.label + "tie", pairs, -np.inf, np.inf, flat)
            program.add_rows(self.label + "tie drop", Family.BALANCE, pairs)
            program.ties.add(len(ties), self.internal, *self.tie_ends)
            rows = _pairs(self.internal[ties.scale > 1])
            program.row_scales.add(len(rows), rows, ties.scale[ties.scale > 1].repeat(2))
            program.island[self.internal] = program.island[self.tie_ends[1]]

    def read_tie_power(self, x: Floats) -> Complexes:
        return self.network.ties.read_power(x, self.internal, self.tie_ends[1])

    def write_tie_power(self, power: Complexes, x: Floats) -> None:
        """After the voltages of the buses."""
        self.network.ties.write_power(power, x, self.internal, self.tie_ends[1])

    def _write_loads(self) -> None:
        load = self.program.load[self.first_bus : self.first_bus + len(self.network.buses)]
        load[:, 0] = self.network.bus_column(Bus.PD) / self.base
        load[:, 1] = self.network.bus_column(Bus.QD) / self.base

    def reload(self, network: Network) -> None:
        """Take on other loads, in the arrays that the core and the workspace read in place."""
        self.network, self.case = network, network.case
        self._write_loads()
        self._add_dc_losses()
        start = self.program.variables.columns()[2]
        start[self.quantities["pg"].variables] = share_load(network) / self.base

    def add_generators(self) -> None:
        network, zeros = self.network, np.zeros(len(self.case.gen))
        rows, bus = network.gens, network.gen_bus + self.first_bus
        pmin, pmax = network.gen_column(Gen.PMIN), network.gen_column(Gen.PMAX)
        qmin, qmax = network.gen_column(Gen.QMIN), network.gen_column(Gen.QMAX)
        ratio = power_factor_ratios(network)
        free = ratio == 0
        pg = self.add_quantity("pg", zeros, rows, (pmin, pmax), share_load(network), self.base)
        start = inside(qmin, qmax, 0.0, self.base)[free]
        qg = self.add_quantity("qg", zeros, rows[free], (qmin[free], qmax[free]), start, self.base)
        self.program.inject(pg, bus, p=1, q=ratio)
        self.program.inject(qg, bus[free], q=1)
        if not free.all():
            variables = pg.copy()
            variables[free] = qg
            scale = self.base * np.where(free, 1, ratio)
            self.quantities["qg"] = Quantity(zeros, rows, variables, scale)

    def add_dclines(self) -> None:
        rows, zeros = self.network.dclines, np.zeros(len(self.case.dcline))
        for name, low in (("dc_pf", DcLine.PMIN), ("dc_qf", DcLine.QMINF), ("dc_qt", DcLine.QMINT)):
            if len(rows):
                lower, upper = self.case.dcline[rows, low], self.case.dcline[rows, low + 1]
                start = inside(lower, upper, 0.0, self.base)
                self.add_quantity(name, zeros, rows, (lower, upper), start, self.base)
            else:
                self.quantities[name] = Quantity(zeros, rows, rows)
        self.inject_dclines()

    def inject_dclines(self) -> None:
        rows = self.network.dclines
        if not len(rows):
            return
        start, end = self.bus[self.case._dcline_ends[:, rows]]
        pf, qf, qt = (self.quantities[name].variables for name in ("dc_pf", "dc_qf", "dc_qt"))
        self.program.inject(pf, start, p=-1)
        self.program.inject(pf, end, p=1 - self.case.dcline[rows, DcLine.LOSS1])
        self.program.inject(qf, start, q=1)
        self.program.inject(qt, end, q=1)
        self._add_dc_losses()

    def _add_dc_losses(self) -> None:
        if len(rows := self.network.dclines):
            end = self.bus[self.case._dcline_ends[1, rows]]
            loss = self.case.dcline[rows, DcLine.LOSS0]
            np.add.at(self.program.load[:, 0], end, loss / self.base)

    def add_controls(self) -> None:
        case = self.case
        self._add_control("tap", case.tap_control, case.taps, 1.0)
        self._add_control("shift", case.shift_control, case.branch[:, Branch.SHIFT], 1 / DEGREE)
        self._add_control("shunt", case.shunt_control, case.bus[:, Bus.BS], self.base)

    def _add_control(self, name: str, table: Floats, setting: Floats, scale: float) -> None:
        if not len(table):
            self.quantities[name] = Quantity(setting, NO_ROWS, NO_ROWS, scale)
            return
        rows = self.case._control_rows(name)
        used = np.isin(rows, self.network.buses if name == "shunt" else self.network.branches)
        rows, lower, upper = rows[used], table[used, Control.MIN], table[used, Control.MAX]
        margin = np.minimum((upper - lower) / 4, scale / 2)
        start = np.clip(setting[rows], lower + margin, upper - margin)
        self.add_quantity(name, setting, rows, (lower, upper), start, scale)

    def _variable_of(self, name: str, rows: Ints) -> Ints:
        quantity = self.quantities[name]
        variable = np.full(len(quantity.default), -1)
        variable[quantity.rows] = quantity.variables
        return variable[rows]

    def add_shunts(self) -> None:
        network = self.network
        variable = self._variable_of("shunt", network.buses)
        g, b = network.bus_column(Bus.GS) / self.base, network.bus_column(Bus.BS) / self.base
        at = rows_where((g != 0) | (b != 0) | (variable >= 0))
        self.program.shunts.add(len(at), at + self.first_bus, variable[at], g[at], b[at])

    def add_branches(self, rows: Ints, ratings: Floats) -> None:
        """The branches in `rows`, and their limits, given a rating for each row of the case."""
        case, program = self.case, self.program
        rebase = self.base / case.base_mva
        impedance = impedances(case, rows) * rebase
        charging = np.tile(case.branch[:, Branch.B][rows] / (2 * rebase), (2, 1))
        start, end = self.bus[case._branch_ends.take(rows, axis=1)]
        tap, shift = self._variable_of("tap", rows), self._variable_of("shift", rows)
        self.branches, self.first_branch = rows, program.links.size
        self.to_section = self.first_branch + np.arange(len(rows))
        section_end = end.copy()
        if len(ties := self.network.ties):
            _, at, tie = np.intersect1d(rows, ties.rows, assume_unique=True, return_indices=True)
            impedance[at], charging[1, at] = ties.section[tie], 0
            section_end[at] = self.internal[tie]
            self.to_section[at] = self.first_branch + len(rows) + tie
        angle = case.branch[:, Branch.SHIFT][rows] * DEGREE
        self._add_sections(
            (start, section_end, tap, shift), impedance, *charging, case.taps[rows], angle
        )
        if len(ties):  # one that is out keeps its second section, which then carries nothing
            links, present = (self.internal, self.tie_ends[1], -1, -1), np.isin(ties.rows, rows)
            self._add_sections(
                links, ties.impedance - ties.section, 0, ties.charging * present, 1, 0
            )
        self._limit_flows(ratings[rows])
        swing = np.full(len(rows), np.inf)
        if self.ratings_hold and case.flow_limit == "apparent":
            widest = widest_angles(case, rows, ratings[rows])
            swing = np.where((tap < 0) & (shift < 0), widest, np.inf)
        self._limit_angles(2 * start, 2 * end, swing)

    def _add_sections(
        self, links: tuple[ArrayLike, ...], impedance: Complexes, *rest: ArrayLike
    ) -> None:
        admittance = 1 / impedance
        self.program.links.add(len(impedance), *links)
        self.program.admittances.add(len(impedance), admittance.real, admittance.imag, *rest)

    def _limit_flows(self, rating: Floats) -> None:
        """Each section of a tie is limited at its outer end. The rows of the inner ends count as
        those of branches beyond the last."""
        rated = rows_where(flow_limits(rating) < np.inf)
        first, second = rated + self.first_branch, self.to_section[rated]
        limit, is_tie = rating[rated] / self.base, first != second
        self.program.flow_limit = self.case.flow_limit
        self.program.ratings.add(len(rated), first, limit, 1, ~is_tie)
        ends = 2 * self.branches[rated, None] + np.arange(2)
        if is_tie.any():
            self.program.ratings.add(is_tie.sum(), second[is_tie], limit[is_tie], 0, 1)
            inner = 2 * len(self.case.branch)
            of_second = ends[is_tie] + [inner, 0]
            ends[is_tie, 1] += inner
            ends = np.vstack([ends, of_second])
        self.program.add_rows(self.label + "flow", Family.RATING, ends.ravel())

    def _limit_angles(self, start: Ints, end: Ints, swing: Floats) -> None:
        lowest, highest = (limit[self.branches] for limit in limits_of(self.case, "angle"))
        self.pruned: list[tuple[Ints, Ints, Floats]] = []
        for name, plus, minus, limit in (
            ("angle_min", end, start, -lowest),
            ("angle_max", start, end, highest),
        ):
            given = limit < np.inf
            at, implied = rows_where(given & (limit <= swing)), given & (limit > swing)
            self.pruned.append((plus[implied], minus[implied], limit[implied] * DEGREE))
            self.program.limit_differences(
                self.label + name, self.branches[at], plus[at], minus[at], limit[at] * DEGREE
            )


def _pairs(rows: Ints) -> Ints:
    """2 i and 2 i + 1 for each row i."""
    return (2 * rows[:, None] + np.arange(2)).ravel()


def widest_angles(case: Case, rows: Ints, rating: Floats) -> Floats:
    """The angle differences, in degrees, beyond which these branches would be overloaded.

    The series current is at most S / vt + c vt, and it takes 2 sqrt(u vt) sin(d / 2) / |z| of it to
    hold an angle d across the impedance.
    """
    r, x, charging, shift = (
        case.branch[:, column][rows] for column in (Branch.R, Branch.X, Branch.B, Branch.SHIFT)
    )
    start, end = case._branch_ends.take(rows, axis=1)
    low, high = np.maximum(case.bus[:, Bus.VMIN], 1e-9), np.minimum(case.bus[:, Bus.VMAX], 1e9)
    current = rating / (case.base_mva * low[end]) + np.abs(charging) / 2 * high[end]
    impedance = np.sqrt(r * r + x * x) + LEAST_LOOP_IMPEDANCE * case.base_mva
    sine = impedance * current / (2 * np.sqrt(low[start] / case.taps[rows] * low[end]))
    widest = np.abs(shift) + 2 / DEGREE * np.arcsin(np.minimum(sine, 1))
    return np.where((rating > 0) & (sine < 1), widest, np.inf)


def inside(lower: Floats, upper: Floats, preferred: float, margin: float) -> Floats:
    """The middle of a narrow range; in a wide one, the preferred value kept `margin` inside."""
    margin_or_half = np.minimum(margin, (upper - lower) / 2)
    return np.minimum(np.maximum(preferred, lower + margin_or_half), upper - margin_or_half)


def share_load(network: Network) -> Floats:
    """Outputs that meet each island's load, with every unit at the same part of its range."""
    load = network.per_island(slice(None), network.bus_column(Bus.PD))
    island = network.island[network.gen_bus]
    reach = np.abs(load[island]) + network.base
    pmin, pmax = network.gen_column(Gen.PMIN), network.gen_column(Gen.PMAX)
    lower = np.minimum(np.maximum(pmin, -reach), pmax)
    room = np.minimum(pmax - lower, 2 * reach)
    wanted = load - network.per_island(network.gen_bus, lower)
    part = wanted / np.maximum(network.per_island(network.gen_bus, room), 1e-9)
    return lower + room * np.minimum(np.maximum(part, 0.05), 0.95)[island]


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
