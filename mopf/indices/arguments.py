"""Targets, weights and sets of buses, given as numbers, arrays or names."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mopf._files import errors_naming
from mopf._typing import Floats, Ints, Mask
from mopf.case import Case
from mopf.case.columns import PIECEWISE, Bus, Curve, Gen
from mopf.case.curves import piecewise_points, polynomial_coefficients
from mopf.case.elements import Elements, Values, is_labelled, rows_of
from mopf.errors import CaseError
from mopf.terms import QUANTITIES, _per_element

Target = Values | str
Weights = Values | str
Buses = Elements
NamedTargets = Mapping[str, Mapping[str, Callable[[Case], Floats]]]

NAMED_TARGETS: NamedTargets = {
    "vm": {"case": lambda case: case.bus[:, Bus.VM]},
    "tap": {"case": lambda case: case.taps},
}


def _unknown(name: str, what: str, known: Sequence[str]) -> CaseError:
    return CaseError(f"{what} cannot be {name!r}; its names are {', '.join(map(repr, known))}")


def resolve_target(
    case: Case, quantity: str, target: Target, owner: str, named: NamedTargets
) -> Floats:
    """A target for each row. Those that a dict leaves out have 1 pu, or the case's own power."""
    what = f"the target of {owner}"
    if isinstance(target, str):
        if target not in named[quantity]:
            raise _unknown(target, what, list(named[quantity]))
        target = named[quantity][target](case)
    is_power = is_labelled(target) and quantity in ("pg", "qg")
    default = named[quantity]["case"](case) if is_power else 1.0
    return _per_element(case, QUANTITIES[quantity], target, what, default)


def resolve_weights(case: Case, quantity: str, weights: Weights, owner: str) -> Floats:
    """A weight for each row of the quantity."""
    what = f"the weights argument of {owner}"
    if isinstance(weights, str):
        known = ["capacity"] if quantity == "vm" else ["capacity", "cost"]
        if weights not in known:
            raise _unknown(weights, what, known)
        return (_by_capacity if weights == "capacity" else _by_cost)(case, quantity)
    array = _per_element(case, QUANTITIES[quantity], weights, what, 1.0)
    if (array < 0).any():
        raise CaseError(f"{what} is negative in row {(array < 0).argmax() + 1}")
    return array


def _by_capacity(case: Case, quantity: str) -> Floats:
    table, lower, upper = {
        "pg": (case.gen, Gen.PMIN, Gen.PMAX),
        "qg": (case.gen, Gen.QMIN, Gen.QMAX),
        "vm": (case.bus, Bus.VMIN, Bus.VMAX),
    }[quantity]
    free = table[:, upper] > table[:, lower]
    weights = np.zeros(len(table))
    weights[free] = 1 / (table[free, upper] - table[free, lower])
    return weights


def _by_cost(case: Case, quantity: str) -> Floats:
    """The quadratic coefficient, else the linear one, which for a piecewise curve is its mean
    slope. Reactive power takes its own curves where the case has them."""
    curves, count = cost_curves(case, 'weights="cost"'), len(case.gen)
    curves = curves[-count:] if quantity == "qg" else curves[:count]
    _, linear, quadratic = np.pad(polynomial_coefficients(curves), ((0, 0), (0, 2))).T[:3]
    weights = np.where(quadratic != 0, quadratic, linear)
    for row in np.flatnonzero((curves[:, Curve.MODEL] == PIECEWISE) & case.gen_in_service):
        points = piecewise_points(curves[row])
        weights[row] = (points[-1, 1] - points[0, 1]) / (points[-1, 0] - points[0, 0])
    return np.abs(weights)


def cost_curves(case: Case, owner: str) -> Floats:
    if not len(case.gencost):
        raise CaseError(
            f"{owner} needs cost curves, and {case.name} has no gencost table: "
            "attach costs with Case.with_costs, or choose another index"
        )
    return case.gencost


def numbers(values: ArrayLike, what: str) -> Floats:
    """An argument that must hold at least one number, and nothing else."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if not array.size or not np.isfinite(array).all():
        raise CaseError(f"{what} must be one or more finite numbers, not {values!r}")
    return array


def resolve_buses(case: Case, buses: Buses, owner: str) -> Ints:
    """The rows of the bus table that "all", "load" or a list means, in the order of the list."""
    what = f"the buses argument of {owner}"
    if isinstance(buses, str) and buses in ("all", "load"):
        chosen = np.ones(len(case.bus), dtype=bool)
        chosen[case._gen_bus[case.gen_in_service]] = buses == "all"
        return np.flatnonzero(chosen)
    try:
        with errors_naming(what):
            rows = rows_of(case, "bus", buses)
    except CaseError as error:
        if isinstance(buses, str):
            raise CaseError(
                f'{what} cannot be {buses!r}: use "all", "load" or a list of buses'
            ) from error
        raise
    if not len(rows):
        raise CaseError(f"{what} must name one or more buses")
    return rows


def marked(rows: Ints, count: int) -> Mask:
    return np.bincount(rows, minlength=count) > 0
