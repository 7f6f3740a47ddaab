"""Copies of the network, each without one element, tied to the base case."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from benchmarks.peers.islands import splits_an_island
from benchmarks.peers.network import Grid, State
from benchmarks.peers.program import Constraint
from benchmarks.peers.symbols import pick
from benchmarks.peers.tables import Mask


@dataclass(frozen=True)
class Outages:
    """The branches and generators whose loss the dispatch must survive, as rows counted from 1.

    "all" is every branch whose loss splits no island. After an outage a generator away from the
    reference bus may move by `redispatch * Pmax`, and a generator's voltage by `voltage_band`.
    """

    branches: Sequence[int] | Literal["all"] = ()
    generators: Sequence[int] = ()
    redispatch: float = 0.0
    voltage_band: float = 0.0

    def states(self, grid: Grid) -> list[State]:
        """A copy of the network for each outage, the branches' first."""
        gen_on, branch_on = grid.tables.gen_on, grid.branch_on
        in_service = [(gen_on, _without(branch_on, row)) for row in self._branch_rows(grid)]
        in_service += [(_without(gen_on, row), branch_on) for row in self.generators]
        return [State(grid, *on, grid.tables.ratings(emergency=True)) for on in in_service]

    def couplings(self, before: State, after: State) -> list[Constraint]:
        """How far generation and voltages may move. What its bounds fix needs no row."""
        tables = before.tables
        gen, bus, gen_bus = tables.gen, tables.bus, tables.gen_bus
        at_reference = before.grid.reference[gen_bus] == gen_bus
        units = np.flatnonzero(after.gen_on & ~at_reference & (gen.pmin < gen.pmax))
        reach = self.redispatch * abs(gen.pmax[units]) / tables.base if self.redispatch else 0.0
        buses = np.unique(gen_bus[after.gen_on & (bus.vmin < bus.vmax)[gen_bus]])
        return [
            Constraint(pick(after.pg - before.pg, units), -reach, reach),
            Constraint(pick(after.vm - before.vm, buses), -self.voltage_band, self.voltage_band),
        ]

    def _branch_rows(self, grid: Grid) -> Sequence[int]:
        if isinstance(self.branches, str):
            closed = np.flatnonzero(grid.branch_on)
            return [row + 1 for row in closed if not splits_an_island(grid.tables, row)]
        return self.branches


def _without(on: Mask, row: int) -> Mask:
    if not 1 <= row <= len(on) or not on[row - 1]:
        raise ValueError(f"row {row} is not in service")
    return on & (np.arange(len(on)) != row - 1)
