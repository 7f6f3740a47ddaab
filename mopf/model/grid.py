"""One copy of a network in a program: what sets it apart, and where its variables are."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mopf._arrays import spread
from mopf._core.bounds import in_per_unit, variables_of
from mopf._core.readout import read_values
from mopf._typing import Complexes, Floats, Ints, Mask
from mopf.case.columns import Branch
from mopf.case.network import Network
from mopf.case.rows import DEGREE as DEGREE
from mopf.case.rows import Rows
from mopf.model.program import Program

Range = tuple[Floats | float, Floats | float]
ALL = slice(None)


class Relaxation(NamedTuple):
    """The limits of a quantity, at the rows marked `where`, give way at a `price` for each per
    unit, but no further than the `widest` range."""

    quantity: str
    price: float
    where: Mask | None = None
    widest: tuple[float, float] = (-np.inf, np.inf)


@dataclass(frozen=True, eq=False)
class Copy:
    """A network as it is to be modelled: the base case, its state after an outage, a time step.

    The mappings are by quantity, in the rows and units of a result. `bounds` replace the case's
    own where they are not NaN. `coupling` is how far a quantity may be from its value in the copy
    at the place `parent`. With `same_load`, whatever changes the parent's load changes this one's.
    If only some branches are `monitored`, the others have no limits.
    """

    network: Network
    label: str = ""
    lost_branch: int = -1
    lost_generator: int = -1
    after_outage: bool = False
    ratings: Floats | None = None
    monitored: Mask | None = None
    bounds: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict)
    parent: int = 0
    coupling: Mapping[str, Floats | float] = field(default_factory=dict)
    same_load: bool = False
    relaxations: tuple[Relaxation, ...] = ()


@dataclass
class Quantity:
    """An array of a result: `scale * x[variables]` in `rows`, and `default` in the others."""

    default: Floats
    rows: Ints
    variables: Ints
    scale: float | Floats = 1.0

    def read(self, x: Floats) -> Floats:
        """Any leading axes of x are kept."""
        return read_values(self, x)

    def write(self, values: Floats, x: Floats) -> None:
        x[self.variables] = values[self.rows] / self.scale

    def variables_of(self, rows: Ints) -> Ints:
        """-1 for a row that has none."""
        return variables_of(self, rows)

    def scales_of(self, rows: Ints) -> Floats:
        scale = np.ones(len(self.default))
        scale[self.rows] = self.scale
        return scale[rows]


class Grid:
    """`bus` has the program's bus for each row of the case, and `internal` that of each tie.

    Branch k of `branches` begins with the program's section `first_section + k`, and ends with
    `last_section[k]`, which is another only for a tie.
    """

    first_section: int
    last_section: Ints
    implied_angles: tuple[Ints, Ints, Floats]  # plus, minus, limit
    growth: Floats = np.empty((0, 2))  # the MW and Mvar of each bus that the load factor scales

    def __init__(self, program: Program, copy: Copy, first_bus: int, parent: Grid | None) -> None:
        self.program, self.copy, self.label, self.parent = program, copy, copy.label, parent
        self.network = network = copy.network
        self.case, self.base, self.first_bus = network.case, network.base, first_bus
        self.bus, self.branches = network.number, network.branches
        if first_bus:
            self.bus = np.where(network.number >= 0, network.number + first_bus, -1)
        if copy.lost_branch >= 0:
            self.branches = network.branches[network.branches != copy.lost_branch]
        self.internal = np.arange(first_bus + len(network.buses), first_bus + network.size)
        self.running = network.gens != copy.lost_generator if copy.lost_generator >= 0 else ALL
        self.ends = self.bus[self.case._branch_ends.take(self.branches, axis=1)]
        self.ratings = self.case.branch[:, Branch.RATE_A] if copy.ratings is None else copy.ratings
        self.quantities: dict[str, Quantity] = {}
        self.sparse: dict[str, tuple[Rows, Floats]] = {}  # and what each row was divided by
        self.relaxed: list[tuple[str, Ints, Ints, float]] = []  # kind, elements, variables, price

    def add_quantity(
        self,
        name: str,
        default: Floats,
        rows: Ints,
        bounds: Range,
        start: Floats | float,
        scale: Floats | float,
    ) -> Ints:
        """Variables for some rows of a result's array. Bounds and start are in its units.

        A row that may not differ from the parent's keeps the parent's variable.
        """
        columns = in_per_unit(len(rows), *bounds, start, scale)
        if self.parent and name in self.copy.coupling:
            variables = self.parent.quantities[name].variables_of(rows)
            own = (spread(self.copy.coupling[name], len(default))[rows] > 0) | (variables < 0)
            kept = columns[0][own], columns[1][own], columns[2][own]
            variables[own] = self.program.add_variables(self.label + name, rows[own], *kept)
        else:
            variables = self.program.add_variables(self.label + name, rows, *columns)
        self.quantities[name] = Quantity(default, rows, variables, scale)
        return variables

    @cached_property
    def excesses(self) -> tuple[Ints, Floats]:
        """The variables of all that is `relaxed`, and their prices, once the copy is formulated."""
        _, _, variables, prices = zip(*self.relaxed, strict=True)
        return np.concatenate(variables), np.array(prices).repeat([*map(len, variables)])

    def sections_of(self, flow: str, rows: Ints) -> Ints:
        """Where a flow, such as "pt", of each of these branches is measured, or -1."""
        section = np.full(len(self.case.branch), -1)
        first = self.first_section + np.arange(len(self.branches))
        section[self.branches] = first if flow.endswith("f") else self.last_section
        return section[rows]

    def read_tie_power(self, x: Floats) -> Complexes:
        if not len(ties := self.network.ties):
            return ties.impedance
        return ties.read_power(x, self.internal, self.bus[ties.ends[1]])

    def write_tie_power(self, power: Complexes, x: Floats) -> None:
        """After the voltages of the buses."""
        if len(ties := self.network.ties):
            ties.write_power(power, x, self.internal, self.bus[ties.ends[1]])
