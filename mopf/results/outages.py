"""The outages that a dispatch must survive, as the user states them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from mopf.case import units
from mopf.case.elements import Element
from mopf.errors import CaseError

Rows = Iterable[Element] | Literal["all"]


@dataclass(frozen=True)
class Security:
    """Survive the loss of any one of these branches and generators.

    Each is a row from 1, a name, end buses as in `[(6, 9)]`, or a key such as `("line", 4)`.
    "all" is every branch whose loss splits no island, or every generator in service. After an
    outage a generator may move by `redispatch * Pmax`, those at the reference bus by any amount,
    and the voltage at a generator's bus by `voltage_band` per unit.

    Outages that cannot be survived raise `Infeasible`. With `skip_unsurvivable` the others are
    secured, and these are listed in the result.

    After each outage there must be an AC power flow in which:

    - voltages, generator outputs, capability curves and angle differences keep their limits;
    - branches keep `rateC`, or `rateB` where that is 0, or else `rateA`;
    - taps, shifts, shunts, DC lines, shed load, added reactive sources and the load factor are as
      in the base case.

    An element that is out of service, or a listed branch whose loss splits the grid, is refused.

    With `skip_unsurvivable`, a conflict is settled by giving up the outage that exceeds its limits
    most at the best compromise. Once five have gone that way, the worst at several places go
    together. If no more than 20 were given up, each is then tried again with those that remain. Of
    more, the milder half are tried together. The limits in `subject_to` are taken as given.
    """

    branches: Rows = "all"
    generators: Rows = ()
    redispatch: float = 0.0
    voltage_band: float = 0.0
    skip_unsurvivable: bool = False

    def __post_init__(self) -> None:
        pair = self.branches if isinstance(self.branches, tuple) else None
        object.__setattr__(self, "_given_tuple", pair)  # which may have been meant as end buses
        for name in ("branches", "generators"):
            object.__setattr__(self, name, _rows(name, getattr(self, name)))
        for name in ("redispatch", "voltage_band"):
            object.__setattr__(self, name, _allowance(name, getattr(self, name)))
        units.warn_of_unit(self.redispatch, units.SHARE_OF_PMAX, "Security: redispatch")
        units.warn_of_unit(self.voltage_band, units.VOLTAGE_CHANGE, "Security: voltage_band")
        if not isinstance(self.skip_unsurvivable, bool | np.bool_):
            raise CaseError(
                f"Security: skip_unsurvivable must be True or False, not {self.skip_unsurvivable!r}"
            )
        object.__setattr__(self, "skip_unsurvivable", bool(self.skip_unsurvivable))


@dataclass(frozen=True, order=True)
class Outage:
    """The loss of the branch or generator in `row`, counted from 1. It prints as `where`."""

    kind: Literal["branch", "generator"]
    row: int
    where: str = field(default="", compare=False)

    def __str__(self) -> str:
        return self.where or f"{self.kind} {self.row}"


def _rows(name: str, given: Rows) -> Rows:
    if isinstance(given, str) and given == "all":
        return given
    if isinstance(given, str | bytes) or not np.iterable(given):
        raise CaseError(f'Security: {name} must be "all" or a list of rows, not {given!r}')
    if isinstance(given, tuple) and len(given) == 2 and isinstance(given[0], str):
        return given  # it may be one pandapower key, whose index counts from 0
    elements = [_element(name, element) for element in given]
    if all(isinstance(element, int) for element in elements):
        return tuple(sorted(set(elements)))
    return tuple(elements)


def _element(name: str, given: Any) -> Any:
    if isinstance(given, str):
        return given
    if isinstance(given, tuple | list) and len(given) == 2:
        return tuple(given)
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < 1:
        raise CaseError(
            f"Security: {name} are names, pairs or rows, whole numbers from 1 up, not {given!r}"
        )
    return int(given)


def _allowance(name: str, given: float) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not given >= 0:
        raise CaseError(f"Security: {name} must be a number from 0 up, not {given!r}")
    return float(given)
