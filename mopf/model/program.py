"""A nonlinear program, collected piece by piece in per unit."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mopf._arrays import NO_ROWS
from mopf._core.table import Table
from mopf._typing import Floats, Ints

NO_BOUND = 1e9  # pu
WIDEST_RANGE = 4  # pu; for scaling and starting, a wider range counts as this
DAMPING = 1e-10  # keeps the Newton system regular where a variable has no curvature and no bound


class Family(IntEnum):
    """The kinds of row, in the order in which the core has them."""

    BALANCE = 0
    EQUAL = 1
    SPARSE_EQUAL = 2
    INDEX_EQUAL = 3
    INDEX_LIMIT = 4
    DIFFERENCE = 5
    SPARSE = 6
    RATING = 7
    HINGE = 8
    BOUND = 9
    EXCESS = 10


FAMILIES = tuple(Family)


class Block(NamedTuple):
    """Consecutive variables, or rows of a family, and the elements of the case they stand for."""

    family: Family | None
    first: int
    elements: Ints

    @property
    def members(self) -> range:
        return range(self.first, self.first + len(self.elements))


class Program:
    """Variables 2 i and 2 i + 1 are the angle and voltage of bus i.

    Blocks have names so that a solution of one program can start another.
    """

    def __init__(self, buses: int) -> None:
        self.buses = buses
        self.load = np.zeros((buses, 2))
        self.island = np.zeros(buses, dtype=np.intp)
        self.blocks: dict[str, Block] = {}
        self.row_counts = dict.fromkeys(FAMILIES, 0)
        self.groups: list[Ints] = []
        self.separator = NO_ROWS  # variables whose nodes are eliminated last, in this order
        self.locality = np.arange(
            buses
        )  # a postorder of the buses of one copy, where that is known
        self.flow_limit = "apparent"
        self.variables = Table(float, float, float, float)  # lower, upper, start, damping
        self._bus_variables = self.variables.extend(2 * buses)
        self.injections = Table(int, int, float, float)  # variable, bus, p, q
        self.shunts = Table(int, int, float, float)  # bus, variable, g, b
        self.links = Table(int, int, int, int)  # from bus, to bus, tap variable, shift variable
        self.admittances = Table(*[float] * 6)  # g, b, charging at each end, tap, shift
        self.ratings = Table(int, float, float, float)  # branch, limit, whether at each end
        self.ties = Table(
            int, int, int, int
        )  # internal, from and to bus; whether it has a ratio of 1
        self.row_scales = Table(int, float)  # balance row, scale
        self.equals = Table(int, int, float)  # plus, minus, difference
        self.differences = Table(int, int, float)  # plus, minus, limit
        self.hinges = Table(int, float, float)  # variable, sign, limit
        self.excesses = Table(int, int, int)  # variable, family, row in the family
        self.sparse_rows = Table(int, int, int, float)  # family, row in it, node owner, limit
        self.entries = Table(int, int, int, float, float)  # sparse row, and as the core's Terms
        self.flow_entries = Table(int, int, int, float)  # sparse row, section, flow, coefficient
        self.converters = Table(int, int, int, int, float)  # sparse row, p, q, vm, resistance
        self.node_owners = Table(int, int)  # variable, the one whose node it shares

    def add_variables(
        self,
        name: str,
        elements: Ints,
        lower: ArrayLike,
        upper: ArrayLike,
        start: ArrayLike,
        damping: float = DAMPING,
    ) -> Ints:
        first = self.variables.add(len(elements), lower, upper, start, damping)
        self.blocks[name] = Block(None, first, elements)
        return np.arange(first, self.variables.size)

    def add_buses(self, name: str, elements: Ints, *columns: ArrayLike) -> Ints:
        """The lower, upper and starting values of the next angles and voltages."""
        first, self._bus_variables = self._bus_variables, self._bus_variables + len(elements)
        self.variables.overwrite(range(first, self._bus_variables), *columns, DAMPING)
        self.blocks[name] = Block(None, first, elements)
        return np.arange(first, self._bus_variables)

    def rebound(
        self, variables: Ints, lower: ArrayLike, upper: ArrayLike, start: ArrayLike
    ) -> None:
        self.variables.overwrite(variables, lower, upper, start, DAMPING)

    def add_rows(self, name: str, family: Family, elements: Ints) -> Block:
        block = self.blocks[name] = Block(family, self.row_counts[family], elements)
        self.row_counts[family] += len(elements)
        return block

    def inject(
        self, variables: Ints, buses: Ints, p: Floats | float = 0, q: Floats | float = 0
    ) -> None:
        """Feed (p, q) times each variable into its bus."""
        self.injections.add(len(buses), variables, buses, -p, -q)

    def limit_differences(
        self, name: str, elements: Ints, plus: Ints, minus: Ints, limit: ArrayLike
    ) -> None:
        """x[plus] - x[minus] <= limit."""
        self.differences.add(len(elements), plus, minus, limit)
        self.add_rows(name, Family.DIFFERENCE, elements)

    def equate(self, name: str, elements: Ints, first: Ints, second: Ints) -> None:
        self.equals.add(len(elements), first, second, 0)
        self.add_rows(name, Family.EQUAL, elements)

    def add_sparse_rows(
        self, name: str, family: Family, elements: Ints, limit: ArrayLike, owners: ArrayLike = -1
    ) -> Ints:
        """Rows whose entries, still to be added, sum to the limit or stay below it. Each shares the
        node of the variable that owns it, if one does."""
        block = self.add_rows(name, family, elements)
        first = self.sparse_rows.add(len(elements), family, block.members, owners, limit)
        return np.arange(first, self.sparse_rows.size)

    def add_entries(
        self, rows: Ints, variables: Ints, factor: ArrayLike, power: int = 1, centre: ArrayLike = 0
    ) -> None:
        """factor (x[variables] - centre) ^ power, in these sparse rows."""
        self.entries.add(len(rows), rows, variables, power, factor, centre)

    def share_node(self, variables: Ints, owners: Ints) -> None:
        """Where sparse rows name them, put each of these variables in the node of its owner."""
        self.node_owners.add(len(variables), variables, owners)

    def add_hinges(
        self, name: str, elements: Ints, variables: Ints, sign: Floats | float, kink: Floats
    ) -> Ints:
        """New variables e >= max(0, sign * x - kink), which a price on them makes equal to it."""
        self.hinges.add(len(elements), variables, sign, kink)
        self.add_rows(name, Family.HINGE, elements)
        return self.relax(name)

    def relax(self, name: str) -> Ints:
        """New variables e >= 0 by which each limit of a block may be exceeded."""
        block = self.blocks[name]
        excess = self.add_variables(f"{name} excess", block.elements, -np.inf, np.inf, 0.0, 0.0)
        self.excesses.add(len(excess), excess, block.family or 0, block.members)
        self.add_rows(f"{name} floor", Family.EXCESS, block.elements)
        return excess

    def group(self, variables: Ints) -> None:
        """Let these variables share nodes of the matrix, as suits those with common neighbours."""
        self.groups.append(variables)
