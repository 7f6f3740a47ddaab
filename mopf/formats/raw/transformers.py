"""Two- and three-winding transformers, in every unit that CW, CZ and CM can choose.

In PSS/E each winding is an ideal ratio t between its bus and the impedance. MATPOWER has one
ratio, so a two-winding unit becomes t1 / t2 with the impedance times t2^2, and a three-winding
unit becomes three branches to a new star bus.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from mopf.case.columns import ISOLATED
from mopf.formats.assembly import Branch, Bus, Grid, Range, Record, line_error
from mopf.formats.assembly.records import SMALLEST
from mopf.formats.raw.network import branch_name, ratings
from mopf.formats.raw.sections import Entry, RawFile, numbers
from mopf.formats.raw.stored_angles import Star

PER_UNIT_OF_BUS, KILOVOLTS, PER_UNIT_OF_WINDING = 1, 2, 3  # CW
SYSTEM_BASE, WINDING_BASE, LOAD_LOSS = 1, 2, 3  # CZ
ADMITTANCE, NO_LOAD_LOSS = 1, 2  # CM
BUS_TO_BUS = 1  # ZCOD
MOVES_TAP, MOVES_SHIFT = (1, 2), (3, 5)  # COD; a negative code locks the control
WINDINGS_ON = {0: (), 1: (1, 2, 3), 2: (1, 3), 3: (1, 2), 4: (2, 3)}  # STAT
STAR_LIMITS = (0.5, 1.5)  # a star point is no place in the grid, so these should never bind

Tables = dict[int, list[tuple[float, complex]]]


@dataclass
class Winding:
    record: Record
    bus: Bus
    units: int

    @property
    def nominal(self) -> float:
        """The winding's nominal voltage, in per unit of its bus."""
        if not (self.record.number("NOMV") and self.bus.base_kv):
            return 1.0
        return self.record.positive("NOMV") / self._base_kv

    @property
    def _base_kv(self) -> float:
        if self.bus.base_kv < SMALLEST:
            cause = f"the winding is in kV, but bus {self.bus.number} has no base voltage"
            raise line_error(self.record.line, cause)
        return self.bus.base_kv

    @property
    def _unit(self) -> float:
        """What a written ratio of 1 is, in per unit of the bus."""
        if self.units == KILOVOLTS:
            return 1 / self._base_kv
        return self.nominal if self.units == PER_UNIT_OF_WINDING else 1.0

    @property
    def _neutral(self) -> float:
        return self._base_kv if self.units == KILOVOLTS else 1.0

    @property
    def ratio(self) -> float:
        return self.record.positive("WINDV", self._neutral) * self._unit

    @property
    def ratio_limits(self) -> tuple[float, float]:
        low = self.record.number("RMI", 0.9 * self._neutral)
        high = self.record.number("RMA", 1.1 * self._neutral)
        return low * self._unit, high * self._unit


def add_transformers(grid: Grid, raw: RawFile) -> list[Star]:
    """Gives each star bus with its three branches."""
    stars = []
    tables = dict(_table(entry, raw.version) for entry in raw.entries["impedance correction"])
    star_numbers = count(10 ** len(str(max(grid.buses))) + 1)
    for head, impedances, *records in raw.entries["transformer"]:
        units = head.code("CW", (1, 2, 3), default=1)
        buses = [grid.bus(head, end) for end in "IJK"[: len(records)]]
        windings = [Winding(record, bus, units) for record, bus in zip(records, buses, strict=True)]
        if len(windings) == 2:
            branches = [_two_winding(grid, head, impedances, windings)]
            branches[0].impedance *= _correction(grid, tables, windings[0], windings[0])
        else:
            arms = _star_impedances(grid, tables, head, impedances, windings)
            branches = _three_winding(grid, head, impedances, windings, arms, next(star_numbers))
            stars.append((branches[0].end, branches))
        for branch in branches:
            if branch.ratings[0] and raw.header.number("XFRRAT") > 0:
                grid.note(head.line, "ratings of current are taken as MVA")
        grid.branches += branches
        if branches[0].in_service and head.pair("MAG1", "MAG2"):
            grid.note(head.line, "magnetising admittances are moved to their buses")
            buses[0].shunt += _magnetising(grid, head, impedances, windings[0])
    return stars


def _two_winding(grid: Grid, head: Record, impedances: Record, windings: list[Winding]) -> Branch:
    first, second = windings
    far_ratio = second.ratio
    impedance = _impedance(grid, head, impedances, "1-2") * far_ratio**2
    branch = _leg(head, first, second.bus, impedance, far_ratio)
    branch.name = branch_name(head, first.bus, second.bus)
    branch.on = head.code("STAT", WINDINGS_ON, default=1) != 0
    return branch


def _star_impedances(
    grid: Grid, tables: Tables, head: Record, impedances: Record, windings: list[Winding]
) -> list[complex]:
    """ZCOD says whether the windings' tables correct these, or Z12, Z23 and Z31.

    In the second case one winding at most is adjustable, and its setting counts for all three.
    """
    measured = np.array(
        [_impedance(grid, head, impedances, pair) for pair in ("1-2", "2-3", "3-1")]
    )
    bus_to_bus = head.integer("ZCOD") == BUS_TO_BUS
    moving = [winding for winding in windings if winding.record.integer("COD")]
    setters = 3 * moving if bus_to_bus and len(moving) == 1 else windings
    factors = [_correction(grid, tables, *pair) for pair in zip(windings, setters, strict=True)]
    z12, z23, z31 = measured * factors if bus_to_bus else measured
    arms = np.array([z12 + z31 - z23, z12 + z23 - z31, z23 + z31 - z12]) / 2
    return (arms if bus_to_bus else arms * factors).tolist()


def _three_winding(
    grid: Grid,
    head: Record,
    impedances: Record,
    windings: list[Winding],
    arms: list[complex],
    number: int,
) -> list[Branch]:
    name, first = branch_name(head, *(winding.bus for winding in windings)), windings[0].bus
    star = Bus(head.line, number, f"{name} star", base_kv=1.0, area=first.area, zone=first.zone)
    star.vm, star.va = impedances.positive("VMSTAR", 1.0), impedances.number("ANSTAR")
    star.vmin, star.vmax = STAR_LIMITS
    grid.add_bus(star)
    grid.note(head.line, "three-winding transformers become three branches and a star bus")
    legs = [_leg(head, winding, star, arm) for winding, arm in zip(windings, arms, strict=True)]
    for n, leg in enumerate(legs, 1):
        leg.name = f"{name} winding {n}"
        leg.on = n in WINDINGS_ON[head.code("STAT", WINDINGS_ON, default=1)]
    if not any(leg.in_service for leg in legs):
        star.kind = ISOLATED
    return legs


def _leg(
    head: Record, winding: Winding, end: Bus, impedance: complex, far_ratio: float = 1.0
) -> Branch:
    record = winding.record
    branch = Branch(head.line, winding.bus, end, "", impedance, ratings=ratings(record))
    branch.tap, branch.shift = winding.ratio / far_ratio, record.number("ANG")
    control, positions = record.integer("COD"), record.integer("NTP", 33)
    if control in MOVES_TAP:
        low, high = winding.ratio_limits
        branch.tap_range = Range.of_positions(low / far_ratio, high / far_ratio, positions)
    elif control in MOVES_SHIFT:
        low, high = record.number("RMI"), record.number("RMA")
        branch.shift_range = Range.of_positions(low, high, positions)
    return branch


def _impedance(grid: Grid, head: Record, record: Record, pair: str) -> complex:
    """Between two windings, on the system base."""
    if not record[f"X{pair}"]:
        raise record.error(f"X{pair}", "a transformer needs its reactance")
    impedance = record.pair(f"R{pair}", f"X{pair}")
    units = head.code("CZ", (1, 2, 3), default=1)
    if units == SYSTEM_BASE:
        return impedance
    mva = record.positive(f"SBASE{pair}", grid.base_mva)
    if units == LOAD_LOSS:
        r, magnitude = impedance.real / 1e6 / mva, impedance.imag
        if abs(magnitude) < abs(r):
            raise record.error(f"X{pair}", f"that is less than the load loss alone, {r:g} pu")
        impedance = complex(r, math.copysign(math.sqrt(magnitude**2 - r**2), magnitude))
    return impedance * grid.base_mva / mva


def _magnetising(grid: Grid, head: Record, impedances: Record, winding: Winding) -> complex:
    """As Gs + jBs at the first winding's bus."""
    if head.code("CM", (1, 2), default=1) == ADMITTANCE:
        return head.pair("MAG1", "MAG2") * grid.base_mva
    loss = head.number("MAG1") / 1e6
    apparent = head.number("MAG2") * impedances.positive("SBASE1-2", grid.base_mva)
    if abs(apparent) < abs(loss):
        grid.note(head.line, "exciting currents below the no-load loss give no susceptance")
    return complex(loss, -math.sqrt(max(apparent**2 - loss**2, 0))) / winding.nominal**2


def _table(entry: Entry, version: int) -> tuple[int, list[tuple[float, complex]]]:
    """A table's number, and its factors by ratio or angle; they are complex from version 34."""
    number, *values = (value for record in entry for value in numbers(record))
    width = 3 if version >= 34 else 2
    starts = range(0, len(values) - width + 1, width)
    points = [(values[n], complex(*values[n + 1 : n + width])) for n in starts]
    return int(number), sorted((point for point in points if point[1]), key=lambda point: point[0])


def _correction(grid: Grid, tables: Tables, winding: Winding, setter: Winding) -> complex:
    """The factor in the table of `winding`, at the tap or shift of `setter`."""
    record = winding.record
    if not record.integer("TAB"):
        return 1
    if not (table := tables.get(record.integer("TAB"))):
        grid.note(record.line, "impedance corrections whose table is missing are left out")
        return 1
    grid.note(record.line, "impedance corrections are fixed at the stored tap or shift")
    settings, factors = zip(*table, strict=True)
    by_angle = settings[0] < 0.5 or settings[-1] > 1.5
    setting = setter.record.number("ANG") if by_angle else setter.ratio
    return complex(np.interp(setting, settings, factors))
