"""What would make an infeasible case feasible, in the user's terms."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import Bus
from mopf.case.rows import OPERATING
from mopf.results.operating import loosened
from mopf.results.point import OperatingPoint
from mopf.results.prices import LIMITS, describe, element_of, limits_at, unit_of

KINDS = {
    "rating": "rating",
    "ramp_up": "limit on ramping up",
    "ramp_down": "limit on ramping down",
    "energy_max": "energy rating",
    "energy_min": "initial energy, and the rating by as much,",
}
WORDS = {
    "vm": "voltage",
    "pg": "active power",
    "qg": "reactive power",
    "angle": "angle difference",
    "dc_pf": "active power",
    "dc_qf": "reactive power at the from end",
    "dc_qt": "reactive power at the to end",
    "capability": "reactive power of the capability curve",
    "linear": "value",
    "requirement": "reserve",
    "interface": "flow",
}


@dataclass(frozen=True)
class Action:
    """Change one number from `old` to `new`.

    `kind` is "rating", "load", "var", "index" or a limit such as "vm_min" or "qg_max". `element`
    is a bus number, a row of another table, or a place in `subject_to`, each counted from 1. In
    a schedule it has a `step`, from 0, and `kind` may be "ramp_up", "ramp_down", "energy_max" (the
    rating of a storage unit) or "energy_min" (the energy that it starts with).

    Other kinds are "capability_min" and "capability_max" (one side of a generator's curve, moved in
    Mvar), "requirement_min" (of a reserve zone), "interface_min" and "interface_max" (by its
    number), "linear_min" and "linear_max" (by row of A), and a DC line's, such as "dc_pf_min".

    "load" is shed at constant power factor, and "var" is a new source of `new` Mvar. "index"
    changes nothing: that limit cannot be met, and `new` is the best value within reach. `where`
    describes the place, and `unit` is that of `old` and `new`.
    """

    kind: str
    element: int
    where: str
    old: float
    new: float
    unit: str
    step: int | None = None

    def __str__(self) -> str:
        if self.kind == "load":
            return f"{self.where}: shed {self.old - self.new:.6g} of {self.old:.6g} {self.unit}"
        if self.kind == "var":
            return f"{self.where}: add a reactive source of {self.new:.6g} {self.unit}"
        if self.kind == "index":
            best = f"{self.new:.8g} {self.unit}".rstrip()
            return f"{self.where} cannot be met: the best value that can be reached is {best}"
        quantity, _, side = self.kind.rpartition("_")
        what = KINDS.get(self.kind) or f"{side}imum {WORDS[quantity]}"
        verb = "raise" if self.new > self.old else "lower"
        change = f"from {self.old:.6g} to {self.new:.6g} {self.unit}".rstrip()
        return f"{self.where}: {verb} the {what} {change}"


def limit_actions(point: OperatingPoint, base: float, tolerance: float) -> Iterator[Action]:
    """An action for each limit that the point exceeds by more than `tolerance` per unit.

    Each goes a little further than the point needs, to leave the relaxed case some room.
    """
    case = point.case
    start, end = case._branch_ends
    live = case.branch_in_service & (point.vm[start] > 0)
    for quantity, values, counted, unit_size in [
        ("flow", point.loading, live, base),
        ("vm", point.vm, point.vm > 0, 1.0),
        ("qg", point.qg, case.gen_in_service, base),
        ("pg", point.pg, case.gen_in_service, base),
        ("angle", point.va[start] - point.va[end], live, 180 / math.pi),
        ("dc_pf", point.dc_pf, case.dcline_in_service, base),
        ("dc_qf", point.dc_qf, case.dcline_in_service, base),
        ("dc_qt", point.dc_qt, case.dcline_in_service, base),
        *_operating_values(point, base),
    ]:
        unit, sizes = unit_of(case, quantity), np.broadcast_to(unit_size, len(values))
        for side, sign, limits in zip(
            ("min", "max"), (-1, 1), limits_at(case, quantity, point.pg), strict=True
        ):
            excess = np.where(counted, sign * (values - limits), 0)
            kind = "rating" if quantity == "flow" else f"{quantity}_{side}"
            for row in _largest_first(excess / sizes, tolerance):
                new = sign * past(sign * values[row], excess[row], sizes[row])
                new = max(new, 0.0) if quantity == "requirement" else new
                yield Action(kind, *element_of(case, quantity, row), float(limits[row]), new, unit)


def _operating_values(point: OperatingPoint, base: float) -> Iterator[tuple[str, Floats, Any, Any]]:
    """With the size of one per unit in each, which for a row of A is its largest coefficient."""
    per_unit = {"va": 180 / math.pi, "vm": 1.0}
    for name, rows in point.case._operating_rows.items():
        if name == "capability":
            yield name, point.qg, point.case.gen_in_service, base
            continue
        size = np.zeros(rows.owners)
        for quantity, row, _, coefficient in rows.entries:
            np.maximum.at(size, row, np.abs(coefficient) * per_unit.get(quantity, base))
        yield name, rows.values(point), True, np.where(size > 0, size, 1)


def load_actions(case: Case, shed: Floats, base: float, tolerance: float) -> Iterator[Action]:
    for row in _largest_first(shed, tolerance * base):
        load = float(case.bus[row, Bus.PD])
        left = max(load - _round_up(shed[row], 0.002 * shed[row] + 5e-4 * base), 0)
        yield Action(
            "load", int(case.bus_numbers[row]), describe(case, "bus", row), load, left, "MW"
        )


def _largest_first(amounts: Floats, least: float) -> list[int]:
    rows = np.flatnonzero(amounts > least)
    return rows[np.argsort(-amounts[rows], kind="stable")].tolist()


def past(value: float, excess: float, per_unit: float) -> float:
    """A limit a little above a value that exceeds the old one by `excess`."""
    return _round_up(value, 0.01 * excess + 5e-4 * per_unit)


def _round_up(value: float, margin: float) -> float:
    """At least `margin` more, with no more digits than that margin warrants."""
    digits = -math.floor(math.log10(2 * margin))
    return round(math.ceil((value + margin) * 10.0**digits) / 10.0**digits, digits)


def var_actions(point: OperatingPoint, base: float, tolerance: float) -> Iterator[Action]:
    case, added = point.case, point.var_added
    for row in _largest_first(np.abs(added), tolerance * base):
        size = _round_up(abs(added[row]), 0.002 * abs(added[row]) + 5e-4 * base)
        number, where = int(case.bus_numbers[row]), describe(case, "bus", row)
        yield Action("var", number, where, 0.0, math.copysign(size, added[row]), "Mvar")


def merged(first: tuple[Action, ...], then: tuple[Action, ...]) -> tuple[Action, ...]:
    """Two rounds of actions as one, which changes each number once."""
    actions = {(action.kind, action.element): action for action in first}
    for action in then:
        key = action.kind, action.element
        added = actions[key].new if action.kind == "var" and key in actions else 0
        actions[key] = replace(actions.get(key, action), new=added + action.new)
    return tuple(actions.values())


def boldest(actions: Iterable[Action]) -> tuple[Action, ...]:
    """The largest action on each limit."""
    rising = sorted(actions, key=lambda action: abs(action.new - action.old))
    return tuple({(action.kind, action.element): action for action in rising}.values())


def apply_actions(case: Case, actions: tuple[Action, ...]) -> Case:
    tables = {name: getattr(case, name).copy() for name in ("bus", "gen", "branch", "dcline")}
    operating: dict[str, list[tuple[int, float, float]]] = {}
    for action in actions:
        if action.kind == "load":
            row = case.bus_rows(action.element)
            tables["bus"][row, [Bus.PD, Bus.QD]] *= action.new / action.old if action.new else 0
        elif action.kind == "var":
            tables["bus"][case.bus_rows(action.element), Bus.QD] -= action.new
        elif action.kind.startswith(OPERATING):
            operating.setdefault(action.kind, []).append((action.element, action.old, action.new))
        elif action.kind != "index":
            quantity, _, side = action.kind.replace("rating", "flow_max").rpartition("_")
            table, lower, upper, _ = LIMITS[quantity]
            row = case.bus_rows(action.element) if table == "bus" else np.array(action.element - 1)
            tables[table][row, lower if side == "min" else upper] = action.new
    case = case.replace(**tables)
    for kind, changes in operating.items():
        case = loosened(case, kind, *map(np.array, zip(*changes, strict=True)))
    return case
