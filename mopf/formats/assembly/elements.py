"""The parts of a grid while it is being read, each with the line that it came from.

Powers and shunts are in MW and Mvar, and impedances in per unit. `row` gives MATPOWER's row.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from mopf.case.columns import ISOLATED, PQ


class Range(NamedTuple):
    """What a control can reach. A step of 0 is continuous."""

    low: float
    high: float
    step: float = 0.0

    @classmethod
    def of_positions(cls, low: float, high: float, positions: int) -> Range:
        return cls(low, high, (high - low) / (positions - 1) if positions > 1 else 0.0)


@dataclass(slots=True)
class Bank:
    """A switched shunt: its Mvar now, and its blocks as (units, Mvar of each), if it may move."""

    line: int
    mvar: float
    blocks: list[tuple[int, float]]
    continuous: bool = False

    @property
    def low(self) -> float:
        return sum(min(n * size, 0) for n, size in self.blocks) if self.blocks else self.mvar

    @property
    def high(self) -> float:
        return sum(max(n * size, 0) for n, size in self.blocks) if self.blocks else self.mvar


@dataclass(slots=True)
class Bus:
    """`shunt` is the fixed Gs + jBs, and `banks` come on top of it."""

    line: int
    number: int
    name: str
    kind: int = PQ
    vm: float = 1.0
    va: float = 0.0
    base_kv: float = 0.0
    area: int = 1
    zone: int = 1
    vmin: float = 0.9
    vmax: float = 1.1
    load: complex = 0j
    shunt: complex = 0j
    banks: list[Bank] = field(default_factory=list)

    @property
    def on(self) -> bool:
        return self.kind != ISOLATED

    @property
    def voltage(self) -> complex:
        return cmath.rect(self.vm, math.radians(self.va))

    def row(self) -> list[float]:
        bs = self.shunt.imag + sum(bank.mvar for bank in self.banks)
        demand = [self.load.real, self.load.imag, self.shunt.real, bs]
        voltage = [self.vm, self.va, self.base_kv, self.zone, self.vmax, self.vmin]
        return [self.number, self.kind, *demand, self.area, *voltage]


@dataclass(slots=True)
class Generator:
    """An active limit of None is one that the file does not give."""

    line: int
    bus: Bus
    name: str
    power: complex
    qmin: float
    qmax: float
    vg: float
    pmin: float | None = None
    pmax: float | None = None
    mbase: float = 0.0
    on: bool = True

    @property
    def q_limits(self) -> tuple[float, float]:
        return self.qmin, self.qmax

    def row(self) -> list[float | None]:
        reactive = [self.power.imag, self.qmax, self.qmin, self.vg]
        active = [self.on, self.pmax, self.pmin]
        return [self.bus.number, self.power.real, *reactive, self.mbase, *active]


@dataclass(slots=True)
class Branch:
    line: int
    start: Bus
    end: Bus
    name: str
    impedance: complex
    charging: float = 0.0
    ratings: tuple[float, ...] = (0.0, 0.0, 0.0)
    tap: float = 0.0
    shift: float = 0.0
    on: bool = True
    tap_range: Range | None = None
    shift_range: Range | None = None

    @property
    def in_service(self) -> bool:
        return self.on and self.start.on and self.end.on

    def row(self) -> list[float]:
        pi = [self.impedance.real, self.impedance.imag, self.charging]
        ends = [self.start.number, self.end.number]
        return [*ends, *pi, *self.ratings, self.tap, self.shift, self.on]


@dataclass(slots=True)
class Terminal:
    """One end of a DC link. `power` flows into the bus; with a Q range, it holds `voltage`."""

    bus: Bus
    power: complex = 0j
    q_range: tuple[float, float] | None = None
    voltage: float = math.nan
    commutated: bool = False  # whether its Q comes from a line-commutated converter's equations
    is_slack: bool = False  # whether it takes up the losses of a DC grid

    @property
    def q_limits(self) -> tuple[float, float]:
        return self.q_range or (self.power.imag, self.power.imag)

    @property
    def set_point(self) -> float:
        return self.voltage if self.q_range else self.bus.vm


@dataclass(slots=True)
class Link:
    """A DC link that is held at its schedule."""

    line: int
    start: Terminal
    end: Terminal
    on: bool = True

    def row(self) -> list[float]:
        start, end = self.start, self.end
        sent, received = -start.power.real, end.power.real
        state = [sent, received, start.power.imag, end.power.imag, start.set_point, end.set_point]
        limits = [sent, sent, *start.q_limits, *end.q_limits]
        return [start.bus.number, end.bus.number, self.on, *state, *limits, sent - received, 0.0]
