"""Lines, transformers and series compensators."""

from __future__ import annotations

from dataclasses import dataclass, field

from mopf.formats.assembly import Branch, Bus, Grid, Range, Record
from mopf.formats.pwf.layouts import is_on, per_unit
from mopf.formats.pwf.script import Script, identity

UNLIMITED = 9999
DECIMALS = {"R": 2, "X": 2, "charging": 3, "shift": 2}


@dataclass
class Circuit:
    """A branch, with the switch and the shunt (Mvar) at each of its ends."""

    branch: Branch
    closed: tuple[bool, bool]
    shunts: list[float] = field(default_factory=lambda: [0.0, 0.0])

    def add_shunt(self, bus: Bus, mvar: float) -> None:
        self.shunts[bus is self.branch.end] += mvar


class Circuits:
    """Adds the branches to a grid, and finds them again for the blocks that refer to them."""

    def __init__(self, grid: Grid, script: Script) -> None:
        self.grid = grid
        records = script.records("DLIN")
        self.all = [self._circuit(record) for record in records]
        self._by_identity = dict(zip(map(identity, records[::-1]), self.all[::-1], strict=True))
        grid.branches += [circuit.branch for circuit in self.all]
        grid.branches += [self._series_compensator(record) for record in script.records("DCSC")]
        for record in script.records("DCTR"):
            self._set_shift_range(record)

    def find(self, record: Record) -> Circuit | None:
        circuit = self._by_identity.get(identity(record))
        if circuit is None:
            self.grid.note(record.line, "records for a circuit that DLIN lacks are left out")
        return circuit

    def _branch(self, record: Record, impedance: complex) -> Branch:
        start, end = self.grid.bus(record, "from_bus"), self.grid.bus(record, "to_bus")
        name = f"{start.number}-{end.number} {record.integer('circuit') or 1}"
        normal = record.number("rating")
        emergency = record.number("emergency_rating", normal)
        ratings = tuple(0.0 if mva == UNLIMITED else mva for mva in (normal, emergency, emergency))
        return Branch(record.line, start, end, name, impedance, ratings=ratings, on=is_on(record))

    def _circuit(self, record: Record) -> Circuit:
        r, x, charging, shift = (self._implied(record, *field) for field in DECIMALS.items())
        branch = self._branch(record, complex(r, x) / 100)
        branch.charging = charging / self.grid.base_mva
        branch.tap, branch.shift = per_unit(record, "tap"), 0.0 - shift
        low, high = per_unit(record, "tap_min"), per_unit(record, "tap_max")
        if low or high:
            branch.tap = branch.tap or 1.0
            branch.tap_range = Range.of_positions(low, high, record.integer("positions", 33))
        return Circuit(branch, (is_on(record, "from_switch"), is_on(record, "to_switch")))

    def _implied(self, record: Record, name: str, decimals: int) -> float:
        value = record.number(name)
        if not value or "." in record[name]:
            return value
        self.grid.note(record.line, "DLIN numbers without a point get implied decimals")
        return value / 10**decimals

    def _series_compensator(self, record: Record) -> Branch:
        by_reactance = record.letter("mode", "XPI") == "X"
        x = record.number("X", record.number("set_point") if by_reactance else 0.0)
        if record.letter("bypass", "DL") == "L":
            x = 0.0
        elif record.number("Xmin", -UNLIMITED) != record.number("Xmax", UNLIMITED):
            self.grid.note(record.line, "adjustable series compensators keep their reactance")
        return self._branch(record, 1j * x / 100)

    def _set_shift_range(self, record: Record) -> None:
        low, high = record.number("shift_min"), record.number("shift_max")
        if low == high or record["control"].upper() not in ("P", "C"):
            return
        if circuit := self.find(record):
            shift = circuit.branch.shift
            if low <= shift <= high and not -high <= shift <= -low:
                self.grid.note(record.line, "DCTR ranges of the opposite sign are turned round")
            else:
                low, high = -high, -low
            circuit.branch.shift_range = Range.of_positions(low, high, record.integer("positions"))

    def move_shunts_to_buses(self) -> None:
        for circuit in self.all:
            branch = circuit.branch
            if not all(circuit.closed):
                self._open(circuit)
            elif branch.in_service and any(circuit.shunts):
                self.grid.note(branch.line, "line shunts are moved to their buses")
                branch.start.shunt += 1j * circuit.shunts[0]
                branch.end.shunt += 1j * circuit.shunts[1]

    def _open(self, circuit: Circuit) -> None:
        """Replace a circuit that hangs from one end by the admittance that this end sees."""
        branch, base = circuit.branch, self.grid.base_mva
        energised, branch.on = branch.on and any(circuit.closed), False
        if not energised:
            return
        near, far = (0, 1) if circuit.closed[0] else (1, 0)
        squared_ratio = ((branch.tap or 1.0) ** 2, 1.0)
        half = 0.5j * branch.charging
        beyond = half + 1j * circuit.shunts[far] / base * squared_ratio[far]
        seen = half + beyond / (1 + branch.impedance * beyond or 1e-15)
        bus = (branch.start, branch.end)[near]
        bus.shunt += seen * base / squared_ratio[near] + 1j * circuit.shunts[near]
        self.grid.note(branch.line, "circuits open at one end become a shunt at the other")
