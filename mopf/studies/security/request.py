"""The outages that a dispatch must survive, as the user states them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Literal

import numpy as np

from mopf.errors import CaseError

Rows = Iterable[int] | Literal["all"]


@dataclass(frozen=True)
class Security:
    """Survive the loss of any one of these branches and generators, given as rows from 1.

    "all" is every branch whose loss splits no island, or every generator in service. After an
    outage a generator may move by `redispatch * Pmax`, those at the reference bus by any amount,
    and the voltage at a generator's bus by `voltage_band` per unit.

    Outages that cannot be survived raise `Infeasible`. With `skip_unsurvivable` the others are
    secured, and these are listed in the result.
    """

    branches: Rows = "all"
    generators: Rows = ()
    redispatch: float = 0.0
    voltage_band: float = 0.0
    skip_unsurvivable: bool = False

    def __post_init__(self) -> None:
        for name in ("branches", "generators"):
            object.__setattr__(self, name, _rows(name, getattr(self, name)))
        for name in ("redispatch", "voltage_band"):
            object.__setattr__(self, name, _allowance(name, getattr(self, name)))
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
    rows = list(given)
    for row in rows:
        if isinstance(row, bool) or not isinstance(row, Integral) or int(row) < 1:
            raise CaseError(f"Security: {name} are rows, whole numbers from 1 up, not {row!r}")
    return tuple(sorted(set(map(int, rows))))


def _allowance(name: str, given: float) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not given >= 0:
        raise CaseError(f"Security: {name} must be a number from 0 up, not {given!r}")
    return float(given)
