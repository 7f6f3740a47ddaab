"""The tables of a case and what follows from them: all that checks and edits need to know."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mopf._core.network import tap_ratios
from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import COLUMNS, ISOLATED, Branch, Bus, Control, DcLine, Gen

NAME_LISTS = ("bus_name", "gen_name", "branch_name")

AnyCase = TypeVar("AnyCase", bound="CaseData")


def _no_rows() -> Floats:
    return np.empty((0, 0))


@dataclass(frozen=True, eq=False, repr=False)
class CaseData:
    """The fields of `Case`, which validates them and is the only class to be instantiated."""

    base_mva: float
    bus: Floats
    gen: Floats
    branch: Floats
    gencost: Floats = field(default_factory=_no_rows)
    dcline: Floats = field(default_factory=_no_rows)
    dclinecost: Floats = field(default_factory=_no_rows)
    tap_control: Floats = field(default_factory=_no_rows)
    shift_control: Floats = field(default_factory=_no_rows)
    shunt_control: Floats = field(default_factory=_no_rows)
    emission: Floats = field(default_factory=_no_rows)
    bus_name: tuple[str, ...] = ()
    gen_name: tuple[str, ...] = ()
    branch_name: tuple[str, ...] = ()
    name: str = "case"
    flow_limit: Literal["apparent", "current", "active"] = "apparent"
    constant_power_factor: bool = False
    extras: Mapping[str, Any] = field(default_factory=dict)

    def to_ppc(self) -> dict[str, Any]:
        """A fresh PYPOWER-style dict, which `load_case` takes back."""
        ppc = {**deepcopy(dict(self.extras)), "version": "2", "baseMVA": self.base_mva}
        for table in COLUMNS:
            if table in ("gen", "branch") or len(getattr(self, table)):
                ppc[table] = getattr(self, table).copy()
        ppc.update({key: list(getattr(self, key)) for key in NAME_LISTS if getattr(self, key)})
        if self.flow_limit != "apparent":
            ppc["flow_limit"] = self.flow_limit
        if self.constant_power_factor:
            ppc["constant_power_factor"] = 1
        return ppc

    def replace(self: AnyCase, **fields: Any) -> AnyCase:
        """A copy with whole tables or other fields replaced, validated again."""
        return dataclasses.replace(self, **fields)

    @cached_property
    def origin(self) -> Mapping[str, Mapping[int, int]]:
        """Where a pandapower net's elements stand in the arrays: `pg[origin["sgen"][7]]`."""
        tables = self.extras.get("pandapower", {})
        return {name: {int(i): int(row) - 1 for i, row in rows} for name, rows in tables.items()}

    @cached_property
    def bus_numbers(self) -> Ints:
        """The number of each bus, in file order."""
        return self.bus[:, Bus.NUMBER].astype(np.intp)

    @cached_property
    def areas(self) -> Ints:
        """The areas that the buses are in, in rising order."""
        return np.unique(self.bus[:, Bus.AREA]).astype(np.intp)

    @cached_property
    def taps(self) -> Floats:
        """The tap of each branch, with 1 for a line."""
        return tap_ratios(self.branch)

    @property
    def _step_count(self) -> int:
        return 1

    def _control_rows(self, control: str) -> Ints:
        """The branch or bus rows, from 0, that the "tap", "shift" or "shunt" table lists."""
        elements = getattr(self, f"{control}_control")[:, Control.ELEMENT]
        return self._find_buses(elements) if control == "shunt" else elements.astype(np.intp) - 1

    @property
    def _dc_arrival(self) -> list[tuple[int, Floats]]:
        """What each DC line delivers, as a coefficient for each power of what it draws."""
        return [(0, -self.dcline[:, DcLine.LOSS0]), (1, 1 - self.dcline[:, DcLine.LOSS1])]

    def _find_buses(self, numbers: ArrayLike) -> Ints:
        order, known = self._sorted_buses
        wanted = np.asarray(numbers, dtype=float)
        place = np.searchsorted(known, wanted).clip(max=len(known) - 1)
        return np.where(known[place] == wanted, order[place], -1)

    @cached_property
    def _sorted_buses(self) -> tuple[Ints, Floats]:
        order = np.argsort(self.bus[:, Bus.NUMBER], kind="stable")
        return order, self.bus[order, Bus.NUMBER]

    # Each element's buses, as rows of `bus`, and whether it and they are in service.

    @cached_property
    def _gen_bus(self) -> Ints:
        return self._find_buses(self.gen[:, Gen.BUS])

    @cached_property
    def _branch_ends(self) -> Ints:
        return self._find_buses(self.branch[:, [Branch.FROM, Branch.TO]].T)

    @cached_property
    def _dcline_ends(self) -> Ints:
        return self._find_buses(self.dcline[:, [DcLine.FROM, DcLine.TO]].T)

    @cached_property
    def bus_in_service(self) -> Mask:
        """For each bus, whether its type is other than 4."""
        return self.bus[:, Bus.TYPE] != ISOLATED

    @cached_property
    def gen_in_service(self) -> Mask:
        """For each generator, whether it and its bus are in service."""
        return (self.gen[:, Gen.STATUS] > 0) & self.bus_in_service[self._gen_bus]

    @cached_property
    def branch_in_service(self) -> Mask:
        """For each branch, whether it and both its buses are in service."""
        return (self.branch[:, Branch.STATUS] > 0) & self.bus_in_service[self._branch_ends].all(0)

    @cached_property
    def dcline_in_service(self) -> Mask:
        """For each DC line, whether it and both its buses are in service."""
        return (self.dcline[:, DcLine.STATUS] > 0) & self.bus_in_service[self._dcline_ends].all(0)
