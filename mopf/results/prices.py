"""The multipliers of the grid's own limits."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from mopf._arrays import ZEROS
from mopf._core.elements import angle_limits
from mopf._numbers import some
from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import Branch, Bus, Control, DcLine, Gen
from mopf.case.rows import OPERATING
from mopf.case.validation import LARGEST
from mopf.results import operating


@dataclass(frozen=True, eq=False, repr=False)
class Multipliers:
    """For each limit, the gain in the objective for each unit by which it is loosened.

    The unit is the limit's own: pu, MW, Mvar, MVA or degree. Each array follows the rows of its
    table, is never negative, and is exactly 0 where the limit does not bind.

    `capability_min`, `capability_max` and `reserve_max` follow the generators, `linear_...` the
    rows of A, `requirement_min` the reserve zones and `interface_...` the rows of `if.lims`.

    `flow_from` and `flow_to` are for each MVA, or MW if ratings limit active power. A capability
    curve is loosened by moving it outwards, in Mvar. `linear_...` is in the unit of `l` and `u`.
    """

    vm_min: Floats
    vm_max: Floats
    shunt_min: Floats
    shunt_max: Floats
    pg_min: Floats
    pg_max: Floats
    qg_min: Floats
    qg_max: Floats
    flow_from: Floats
    flow_to: Floats
    angle_min: Floats
    angle_max: Floats
    tap_min: Floats
    tap_max: Floats
    shift_min: Floats
    shift_max: Floats
    dc_pf_min: Floats
    dc_pf_max: Floats
    dc_qf_min: Floats
    dc_qf_max: Floats
    dc_qt_min: Floats
    dc_qt_max: Floats
    capability_min: Floats = ZEROS
    capability_max: Floats = ZEROS
    reserve_max: Floats = ZEROS
    linear_min: Floats = ZEROS
    linear_max: Floats = ZEROS
    requirement_min: Floats = ZEROS
    interface_min: Floats = ZEROS
    interface_max: Floats = ZEROS

    def __post_init__(self) -> None:
        arrays = vars(self)
        for kind, is_of_units in OPTIONAL.items():
            if arrays[kind] is ZEROS:
                arrays[kind] = np.zeros(len(self.pg_max) if is_of_units else 0)

    @classmethod
    def _of(cls, arrays: dict[str, Floats]) -> Multipliers:
        """`cls(**arrays)`, without a frozen class's call for each of its many fields."""
        multipliers = object.__new__(cls)
        vars(multipliers).update(dict.fromkeys(KINDS, ZEROS), **arrays)
        multipliers.__post_init__()
        return multipliers

    @property
    def _nonzero(self) -> dict[str, Floats]:
        return {kind: prices for kind in KINDS if (prices := getattr(self, kind)).any()}

    def __repr__(self) -> str:
        counts = [f"{np.count_nonzero(x):,} in {kind}" for kind, x in self._nonzero.items()]
        return f"<Multipliers: {f'not zero are {some(counts, 6)}' if counts else 'all zero'}>"

    def _repr_html_(self) -> str:
        from mopf.tables.notebook import multipliers_html

        return multipliers_html(self)


KINDS = dict.fromkeys(field.name for field in fields(Multipliers))
# The kinds that may be left out, and whether they follow the generators.
OPTIONAL = {
    field.name: field.name.startswith(("capability", "reserve"))
    for field in fields(Multipliers)
    if field.default is ZEROS
}


@dataclass(frozen=True)
class BindingLimit:
    """`kind` names an array of `Multipliers`. `element` is a bus number, or a row from 1."""

    kind: str
    element: int
    where: str
    limit: float
    unit: str
    multiplier: float

    def __str__(self) -> str:
        return f"{self.where}: {self.kind} of {self.limit:g} {self.unit}".rstrip()


# For each quantity: its table, the columns of its lower and upper limits, and its unit.
LIMITS = {
    "vm": ("bus", Bus.VMIN, Bus.VMAX, "pu"),
    "pg": ("gen", Gen.PMIN, Gen.PMAX, "MW"),
    "qg": ("gen", Gen.QMIN, Gen.QMAX, "Mvar"),
    "flow": ("branch", Branch.RATE_A, Branch.RATE_A, "MVA"),
    "angle": ("branch", Branch.ANGMIN, Branch.ANGMAX, "degrees"),
    "tap": ("branch", Control.MIN, Control.MAX, "pu"),
    "shift": ("branch", Control.MIN, Control.MAX, "degrees"),
    "shunt": ("bus", Control.MIN, Control.MAX, "Mvar"),
    "dc_pf": ("dcline", DcLine.PMIN, DcLine.PMAX, "MW"),
    "dc_qf": ("dcline", DcLine.QMINF, DcLine.QMAXF, "Mvar"),
    "dc_qt": ("dcline", DcLine.QMINT, DcLine.QMAXT, "Mvar"),
}


def limits_of(case: Case, quantity: str) -> tuple[Floats, Floats]:
    """The lower and upper limit of each row. They are NaN for a control that is not listed, and
    infinite where a rating or an angle limit stands for none."""
    if quantity == "flow":
        return np.full(len(case.branch), -np.inf), flow_limits(case.branch[:, Branch.RATE_A])
    if quantity == "angle":
        return angle_limits(case.branch)
    table, lower, upper, _ = LIMITS[quantity]
    rows = getattr(case, table)
    if not isinstance(lower, Control):
        return rows[:, lower], rows[:, upper]
    limits = np.full((2, len(rows)), np.nan)
    limits[:, case._control_rows(quantity)] = getattr(case, f"{quantity}_control").T[[lower, upper]]
    return limits[0], limits[1]


def flow_limits(ratings: Floats) -> Floats:
    return np.where((ratings > 0) & (ratings < LARGEST), ratings, np.inf)


def unit_of(case: Case, quantity: str) -> str:
    if quantity not in LIMITS:
        return operating.UNITS[quantity]
    return "MW" if quantity == "flow" and case.flow_limit == "active" else LIMITS[quantity][3]


def element_number(case: Case, table: str, row: int) -> int:
    return int(case.bus_numbers[row]) if table == "bus" else row + 1


def describe(case: Case, table: str, row: int) -> str:
    """Such as "bus 26", "generator 3 (bus 5)" or "branch 38 (26-30)", for a row from 0."""
    if table == "bus":
        return f"bus {case.bus_numbers[row]}"
    if table == "gen":
        return f"generator {row + 1} (bus {case.gen[row, Gen.BUS]:.0f})"
    start, end = getattr(case, table)[row, :2]
    return f"{'branch' if table == 'branch' else 'DC line'} {row + 1} ({start:.0f}-{end:.0f})"


def limits_at(case: Case, quantity: str, pg: Floats) -> tuple[Floats, Floats]:
    """`limits_of`, and those of the operating constraints, of which some depend on the outputs."""
    if quantity in LIMITS:
        return limits_of(case, quantity)
    return operating.operating_limits(case, quantity, pg)


def element_of(case: Case, quantity: str, row: int) -> tuple[int, str]:
    """The number, and the words, for a row from 0 of a quantity or an operating constraint."""
    if quantity in ("linear", "requirement", "interface"):
        return operating.element_of(case, quantity, row)
    table = LIMITS[quantity][0] if quantity in LIMITS else "gen"
    return element_number(case, table, row), describe(case, table, row)


def binding_limits(case: Case, multipliers: Multipliers, pg: Floats) -> tuple[BindingLimit, ...]:
    """A fixed quantity has a multiplier too, but is no limit that was reached."""
    found = []
    for kind in KINDS:
        if not (prices := getattr(multipliers, kind)).any():
            continue
        quantity, side = kind.rsplit("_", 1)
        (lower, upper), unit = limits_at(case, quantity, pg), unit_of(case, quantity)
        is_fixed = (lower == upper) & (quantity not in OPERATING)
        for row in np.flatnonzero((prices > 0) & ~is_fixed).tolist():
            limit, element = (
                (lower if side == "min" else upper)[row],
                element_of(case, quantity, row),
            )
            found.append(BindingLimit(kind, *element, float(limit), unit, float(prices[row])))
    return tuple(found)
