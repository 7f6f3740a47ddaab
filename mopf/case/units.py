"""Warnings of numbers that are allowed, but more likely to be in another unit."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mopf.case.elements import is_labelled, items_of
from mopf.errors import warn


class Unit(NamedTuple):
    """`largest` is the most that is plausible in this unit."""

    largest: float
    description: str


VOLTAGE = Unit(2, "in pu, as in 1.05, not in kV or per cent")
VOLTAGE_CHANGE = Unit(0.5, "in pu, as in 0.02, not in kV or per cent")
TAP = Unit(2, "in pu, as in 1.1, not in per cent or tap positions")
TAP_STEP = Unit(0.5, "in pu, as in 0.0125, not in per cent or as a count of steps")
SHARE_OF_PMAX = Unit(1, "a fraction of Pmax, as in 0.1, not per cent or MW")
LOAD_FACTOR = Unit(20, "a factor, as in 1.1, not per cent or MW")
NO_LIMIT = 9999  # in any unit


def warn_of_unit(values: Any, unit: Unit, what: str) -> None:
    """What is no number is for the caller to refuse."""
    if is_labelled(values):
        values = [value for _, value in items_of(values)]
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        return
    if (largest := numbers[numbers < NO_LIMIT].max(initial=0)) > unit.largest:
        warn(f"{what} is {unit.description}; {largest:g} is taken as it stands")
