"""The energised part of a case: its islands, their references, and a base for per unit."""

from __future__ import annotations

import math
from copy import copy

import numpy as np

from mopf._arrays import NO_ROWS, has_any, rows_where
from mopf._core.network import absolute_loads, buses_of_type, find_islands
from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.case.columns import REFERENCE, Bus, Gen
from mopf.case.storage import warn_of_stand_ins, warn_of_units_left_out
from mopf.case.ties import Ties
from mopf.errors import CaseError, warn


class Network:
    """`buses`, `gens`, `branches` and `dclines` are the rows of the case that take part.

    `number` gives each row of the bus table its place in `buses`, or -1, and `island` and
    `references` are in terms of those places. `stranded` lists the rows with load and no source.
    """

    least_voltage = 1e-2  # pu; polar coordinates fail at zero

    def __init__(self, case: Case) -> None:
        if not np.count_nonzero(case.bus_in_service):
            raise CaseError(f"every bus of {case.name} is isolated (type 4)")
        self.case = case
        self.gens = rows_where(case.gen_in_service)
        self.dclines = rows_where(case.dcline_in_service)
        if not len(self.gens):
            raise CaseError(f"{case.name} has no generator in service")
        sources = gen_bus = case._gen_bus[self.gens]
        if len(self.dclines):
            sources = np.append(gen_bus, case._dcline_ends[:, self.dclines])
        label, self.number, self.buses, self.island, self.branches, self.islands = find_islands(
            len(case.bus), case._branch_ends, case.branch_in_service, sources
        )
        self.gen_bus = self.number[gen_bus]

        self.stranded = self.left_out = NO_ROWS
        if len(self.buses) < len(case.bus):
            dark = rows_where(case.bus_in_service & (self.number < 0))
            self.stranded = dark[(case.bus[dark, Bus.PD] != 0) | (case.bus[dark, Bus.QD] != 0)]
            self.left_out = dark[~np.isin(label[dark], label[self.stranded])] if len(dark) else dark
        self.references, self._marked = self._choose_references()
        self.base = self._choose_base()
        self.ties = Ties(case, self.branches, self.base)
        self.size = len(self.buses) + len(self.ties.rows)  # each tie has an internal bus

    def with_loads_of(self, case: Case) -> Network | None:
        """For a case that differs in nothing else; None if other loads make another network."""
        network = copy(self)
        network.case = case
        is_same = (
            not len(self.stranded) + len(self.left_out) and network._choose_base() == self.base
        )
        return network if is_same else None

    def in_per_unit(self, tol: float) -> float:
        """A tolerance that holds on the solver's base and on the file's."""
        return tol * min(1, self.case.base_mva / self.base)

    def bus_column(self, column: int) -> Floats:
        """It may be a view of the case."""
        values = self.case.bus[:, column]
        return values if len(values) == len(self.buses) else values[self.buses]

    def gen_column(self, column: int) -> Floats:
        return self.case.gen[:, column][self.gens]

    def per_island(self, buses: Ints, values: Floats) -> Floats:
        """The sum of the values at these buses, for each island."""
        return np.bincount(self.island[buses], values, self.islands).astype(float, copy=False)

    def _choose_references(self) -> tuple[Ints, Ints]:
        """Each island's first reference bus, or failing that its largest generator's bus; and
        how many it has."""
        marked = buses_of_type(self.case.bus, self.buses, REFERENCE)
        if self.islands == len(marked) == 1:
            return marked, np.array([1])
        count = np.bincount(self.island[marked], minlength=self.islands)
        references = np.empty(self.islands, dtype=np.intp)
        if not count.all():
            by_size = self.gen_bus[np.argsort(self.gen_column(Gen.PMAX), kind="stable")]
            for candidates in (np.arange(len(self.buses))[::-1], by_size):
                references[self.island[candidates]] = candidates
        references[self.island[marked[::-1]]] = marked[::-1]
        return references, count

    def _choose_base(self) -> float:
        """100 MVA unless the load is far from that: the file's own base changes nothing."""
        load = float(np.add.reduce(absolute_loads(self.case.bus, self.buses)))
        size = min(max(100.0, load / len(self.buses)), load) or 100.0
        return 10.0 ** math.floor(math.log10(max(size, 1e-6)))

    def warn(self) -> None:
        """Say what an optimisation of one step leaves out, and which references it has."""
        warn_of_units_left_out(self.case)
        warn_of_stand_ins(self.case)
        self.warn_of_islands()

    def warn_of_islands(self, one_reference: bool = True) -> None:
        """Say which islands were left out, and which references were chosen."""
        if len(self.left_out):
            message = f"left out, as islands with no load and no generator: {self.name_buses()}"
            warn(f"{self.case.name}: {message}")
        if self.islands == 1 and self._marked[0] == 1:
            return
        unclear = self._marked != 1 if one_reference else self._marked == 0
        if has_any(unclear):
            chosen = listing("bus", self.case.bus_numbers[self.buses[self.references[unclear]]])
            message = f"each island needs exactly one reference bus; using {chosen}"
            warn(f"{self.case.name}: {message}")

    def name_buses(self) -> str:
        return listing("bus", self.case.bus_numbers[self.left_out])


def listing(noun: str, numbers: Ints, most: int = 12) -> str:
    """Such as "bus 4", or "buses 4, 7, 9 and 20 more"."""
    plural = noun + ("es" if noun.endswith(("s", "ch")) else "s")
    more = f" and {len(numbers) - most} more" if len(numbers) > most else ""
    return f"{noun if len(numbers) == 1 else plural} {', '.join(map(str, numbers[:most]))}{more}"
