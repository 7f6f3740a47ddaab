"""The steps of a schedule as one case, in which each step is an island.

Row r of a table in step t is row t n + r here, with n the rows of one step. So whatever holds in a
case holds in each step, and is built and read for all steps at once.

Only the outputs with ramps and the stored energies join one step to the next. They are eliminated
last, from the first step on, so the factor ends in a block tridiagonal chain of dense blocks. A
unit that could cross its whole range in any step has no ramp rows.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.case.columns import Branch, Bus, Control, DcLine, Gen
from mopf.case.operating import Reserves
from mopf.case.rows import Entries, Rows
from mopf.case.steps import COLUMNS, Steps
from mopf.case.storage import storage_table
from mopf.indices import Index, Limit
from mopf.model.statement import Terms
from mopf.results.result import Result
from mopf.terms import QUANTITIES, Term


class StepLimit(NamedTuple):
    """Entry `place`, from 1, of `subject_to`: a `limit` on the sum of each step's `terms`."""

    place: int
    limit: Limit
    terms: list[Term]

    @property
    def quantity(self) -> str:
        return f"_each step {self.place}"


@dataclass(frozen=True, eq=False)
class Timeline:
    """What ties the steps together. `before` is the dispatch before the first, NaN where unknown.

    `direction` is 1 for each step and storage unit that may only charge, and -1 if only discharge.
    `growth` has the MW and Mvar of each bus that a load factor scales, if there is one.
    """

    steps: Steps
    cyclic: bool = True
    before: Floats | None = None
    limits: tuple[StepLimit, ...] = ()
    growth: Floats | None = None
    direction: Ints | int = 0

    @cached_property
    def storage(self) -> Floats:
        return storage_table(self.steps.case)


@dataclass(frozen=True, eq=False, repr=False)
class Horizon(Case):
    """It has no costs or names: indices come to it as terms."""

    timeline: Timeline = field(kw_only=True)

    @classmethod
    def of(cls, timeline: Timeline) -> Horizon:
        steps, horizon = timeline.steps, object.__new__(cls)
        case, count, buses = steps.case, len(steps), len(steps.case.bus)
        own: dict[str, Any] = {one.name: getattr(case, one.name) for one in fields(Case)}
        own.update(dict.fromkeys(("bus_name", "gen_name", "branch_name"), ()), extras={})
        own.update({name: own[name][:0] for name in ("gencost", "dclinecost", "emission")})
        for name in (
            "bus",
            "gen",
            "branch",
            "dcline",
            "tap_control",
            "shift_control",
            "shunt_control",
        ):
            own[name] = np.concatenate([own[name]] * count)
        for name, (table, column) in COLUMNS.items():
            own[table][:, column] = steps.table(name).ravel()

        own["bus"][:, Bus.NUMBER] = np.arange(1, count * buses + 1)
        areas = np.searchsorted(case.areas, case.bus[:, Bus.AREA])
        own["bus"][:, Bus.AREA] = in_each_step(areas, len(case.areas), count)
        for name, table, columns in (
            ("_gen_bus", "gen", Gen.BUS),
            ("_branch_ends", "branch", [Branch.FROM, Branch.TO]),
            ("_dcline_ends", "dcline", [DcLine.FROM, DcLine.TO]),
        ):
            own[name] = in_each_step(getattr(case, name), buses, count)
            own[table][:, columns] = own[name].T + 1
        for name, size in (
            ("tap", len(case.branch)),
            ("shift", len(case.branch)),
            ("shunt", buses),
        ):
            rows = in_each_step(case._control_rows(name), size, count)
            own[f"{name}_control"][:, Control.ELEMENT] = rows + 1
        vars(horizon).update(own, timeline=timeline)
        return horizon

    def with_direction(self, direction: Ints) -> Horizon:
        horizon = object.__new__(type(self))
        vars(horizon).update(vars(self), timeline=replace(self.timeline, direction=direction))
        return horizon

    @property
    def _step_count(self) -> int:
        return len(self.timeline.steps)

    @cached_property
    def _curve_rows(self) -> dict[str, Rows]:
        return {name: rows for name, rows in self._operating_rows.items() if name == "capability"}

    @cached_property
    def _operating_rows(self) -> dict[str, Rows]:
        """Of the case with the widest limits, in which every curve that matters anywhere does."""
        case = self.timeline.steps.envelope()
        return {
            name: _repeated(rows, case, self._step_count)
            for name, rows in case._operating_rows.items()
        }

    @cached_property
    def _reserves(self) -> Reserves | None:
        """With one zone of all that hold any, and no requirement: those are among the rows."""
        if not (own := self.timeline.steps.case._reserves):
            return None
        count = self._step_count
        holds = np.tile(own.zones.any(axis=0), (1, count))
        return Reserves(holds, np.zeros(1), np.tile(own.cost, count), np.tile(own.most, count))


def in_each_step(rows: Ints, size: int, count: int) -> Ints:
    """Rows of a table of this size, along the last axis, in one step after another."""
    shifted = rows[..., None, :] + size * np.arange(count)[:, None]
    return shifted.reshape(*rows.shape[:-1], count * rows.shape[-1])


def _repeated(rows: Rows, case: Case, count: int) -> Rows:
    entries = tuple(
        Entries(
            quantity,
            in_each_step(row, len(rows.lower), count),
            in_each_step(element, len(getattr(case, QUANTITIES[quantity])), count),
            np.tile(coefficient, count),
        )
        for quantity, row, element, coefficient in rows.entries
    )
    limits = np.tile(rows.lower, count), np.tile(rows.upper, count)
    return Rows(entries, *limits, in_each_step(rows.owner, rows.owners, count), rows.owners * count)


def given_case(case: Case) -> Case:
    """The user's own."""
    return case.timeline.steps.case if isinstance(case, Horizon) else case


def with_step_limits(terms: Terms, case: Case) -> Terms:
    """With the terms of the limits in each step, which may bring variables too."""
    if not isinstance(case, Horizon):
        return terms
    return {**terms, **{Index(): limit.terms for limit in case.timeline.limits}}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HorizonResult(Result):
    """`coupled` has the arrays of storage, of ramps and of the limits in each step."""

    coupled: Mapping[str, Floats]
