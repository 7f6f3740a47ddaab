"""`Grid`: collects what a reader finds, and turns it into a `Case`."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from typing import Any

from mopf.case import Case
from mopf.case.columns import PQ, PV, REFERENCE
from mopf.errors import CaseError, CaseWarning
from mopf.formats.assembly.elements import Branch, Bus, Generator, Link, Range
from mopf.formats.assembly.records import Record, line_error

Rows = list[tuple[int, list[Any]]]  # each row of a table, after its line in the file


class Grid:
    def __init__(self, base_mva: float) -> None:
        self.base_mva = base_mva
        self.buses: dict[int, Bus] = {}
        self.generators: list[Generator] = []
        self.compensators: list[Generator] = []  # which are among the generators too
        self.branches: list[Branch] = []
        self.links: list[Link] = []
        self._notes: dict[str, list[int]] = defaultdict(list)

    def note(self, line: int, what: str) -> None:
        """Count something that was approximated or left out; each kind gives one warning."""
        self._notes[what].append(line)

    def add_bus(self, bus: Bus) -> None:
        first = self.buses.setdefault(bus.number, bus)
        if first is not bus:
            cause = f"bus number {bus.number} is used twice: line {first.line} has it too"
            raise line_error(bus.line, cause)

    def has_bus(self, record: Record, name: str) -> bool:
        return abs(record.integer(name)) in self.buses

    def bus(self, record: Record, name: str) -> Bus:
        """The bus that a field names. A minus sign only marks a metered or controlled end."""
        bus = self.buses.get(abs(record.integer(name)))
        if bus is None:
            raise record.error(name, "the file has no such bus")
        return bus

    def add_compensator(self, unit: Generator) -> None:
        """A static compensator: a generator without active power, which holds its bus's voltage."""
        unit.pmin = unit.pmax = 0.0
        self.generators.append(unit)
        self.compensators.append(unit)
        if unit.on and unit.bus.kind == PQ and unit.qmin < unit.qmax:
            unit.bus.kind = PV

    def to_case(self, name: str) -> Case:
        for unit in self.generators:
            self._complete(unit)
        tables = self._tables()
        rows: dict[str, Any] = {key: [row for _, row in table] for key, table in tables.items()}
        try:
            case = Case(
                self.base_mva,
                name=name,
                bus_name=tuple(bus.name for bus in self.buses.values()),
                gen_name=tuple(unit.name for unit in self.generators),
                branch_name=tuple(branch.name for branch in self.branches),
                **rows,
            )
        except CaseError as error:
            if error.table not in tables or error.row is None:
                raise
            line, _ = tables[error.table][error.row - 1]
            raise CaseError(f"line {line}: {error}", error.table, error.row) from None
        self._warn(name)
        return case

    def _warn(self, name: str) -> None:
        for what, lines in self._notes.items():
            place = f"from line {min(lines)}" if len(lines) > 1 else f"on line {lines[0]}"
            warnings.warn(f"{name}: {what} ({len(lines)}, {place})", CaseWarning, stacklevel=6)

    def _complete(self, unit: Generator) -> None:
        unit.mbase = unit.mbase or self.base_mva
        if unit.pmax is None and unit.on and unit.bus.on and unit.bus.kind != REFERENCE:
            self.note(unit.line, "generators without Pmax may not exceed their stored output")
        low, high = _assumed_active_range(unit)
        if unit.pmin is None:
            unit.pmin = low if unit.pmax is None else min(0.0, unit.power.real, unit.pmax)
        if unit.pmax is None:
            unit.pmax = max(high, unit.pmin)
        if unit.bus.kind == REFERENCE and unit.qmin == unit.qmax == 0 and unit.on:
            self.note(unit.line, "reference generators with Q limits of 0 are taken as unlimited")
            unit.qmin, unit.qmax = -math.inf, math.inf

    def _tables(self) -> dict[str, Rows]:
        return {
            "bus": [(bus.line, bus.row()) for bus in self.buses.values()],
            "gen": [(unit.line, unit.row()) for unit in self.generators],
            "branch": [(branch.line, branch.row()) for branch in self.branches],
            "dcline": [(link.line, link.row()) for link in self.links],
            "tap_control": self._branch_controls([b.tap_range for b in self.branches], 0.0),
            "shift_control": self._branch_controls([b.shift_range for b in self.branches], -360),
            "shunt_control": self._shunt_controls(),
        }

    def _branch_controls(self, ranges: list[Range | None], floor: float) -> Rows:
        rows: Rows = []
        for row, (branch, reach) in enumerate(zip(self.branches, ranges, strict=True), 1):
            if reach is None or reach.low == reach.high or not branch.in_service:
                continue
            if floor < reach.low < reach.high:
                rows.append((branch.line, [row, *reach]))
            else:
                self.note(branch.line, "transformers with an impossible range stay as they are")
        return rows

    def _shunt_controls(self) -> Rows:
        rows: Rows = []
        for bus in self.buses.values():
            low = bus.shunt.imag + sum(bank.low for bank in bus.banks)
            high = bus.shunt.imag + sum(bank.high for bank in bus.banks)
            if bus.on and low < high:
                rows.append((bus.banks[0].line, [bus.number, low, high, self._shunt_step(bus)]))
        return rows

    def _shunt_step(self, bus: Bus) -> float:
        if any(bank.continuous for bank in bus.banks):
            return 0.0
        sizes = {abs(size) for bank in bus.banks for units, size in bank.blocks if units * size}
        if len(sizes) == 1:
            return sizes.pop()
        self.note(bus.banks[0].line, "switched shunts with unequal steps are taken as continuous")
        return 0.0


def _assumed_active_range(unit: Generator) -> tuple[float, float]:
    """No capacity is invented: the stored output is all that a unit is known to reach."""
    output = unit.power.real
    if unit.bus.kind == REFERENCE:
        return -math.inf, math.inf
    if unit.bus.kind == PQ or output < 0:
        return output, output
    return 0.0, output
