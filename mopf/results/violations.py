"""The limits that the states after outages exceed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np
from numpy.typing import NDArray

from mopf._typing import Floats
from mopf.case.operating import capability_lines, reactive_range
from mopf.results.outages import Outage
from mopf.results.point import OperatingPoint
from mopf.results.post_contingency import emergency_ratings
from mopf.results.prices import LIMITS, element_of, flow_limits, limits_of, unit_of

QUANTITIES = ("flow", "vm", "angle", "pg", "qg", "dc_pf", "dc_qf", "dc_qt")
LEAST_EXCESS = 1e-5  # pu; an optimum may itself be a tenth of this beyond a limit

# `outage` is a place among the outages, and `entry` one in `EmergencyLimits`.
RECORD = np.dtype([("outage", "i4"), ("entry", "i4"), ("value", "f8"), ("limit", "f8")])
Records = NDArray[np.void]


@dataclass(frozen=True)
class Violation:
    """After `outage`, `value` is beyond `limit`; in the intact grid it was `before`.

    `kind` is "flow", or such as "vm_min" or "qg_max". `element` is a bus number, or a row from 1.
    `severity` is the excess in per unit of the case's base, or in radians.
    """

    outage: Outage
    kind: str
    element: int
    where: str
    value: float
    limit: float
    before: float
    unit: str
    severity: float

    def __str__(self) -> str:
        return (
            f"without {self.outage}: {self.where} has {self.value:.5g} {self.unit}, "
            f"beyond its {'rating' if self.kind == 'flow' else self.kind} of {self.limit:.5g}"
        )


class EmergencyLimits:
    """All that is limited after an outage from the point `before`, as the entries of one vector."""

    def __init__(self, before: OperatingPoint) -> None:
        self.case = case = before.case
        live = before.vm != 0
        in_service = {
            "bus": live,
            "gen": case.gen_in_service,
            "branch": case.branch_in_service & live[case._branch_ends[0]],
            "dcline": case.dcline_in_service,
        }
        counted = [in_service[LIMITS[quantity][0]] for quantity in QUANTITIES]
        sizes = [*map(len, counted)]
        self.first = dict(zip(QUANTITIES, np.cumsum([0, *sizes]).tolist(), strict=False))
        self.quantity = np.arange(len(sizes)).repeat(sizes)
        lower, upper = np.hstack([limits_of(case, quantity) for quantity in QUANTITIES])
        upper[: len(case.branch)] = flow_limits(emergency_ratings(case))
        self.lower = np.where(np.concatenate(counted), lower, -np.inf)
        self.upper = np.where(np.concatenate(counted), upper, np.inf)
        bases = {"vm": 1.0, "angle": np.degrees(1)}
        self.base = np.repeat([bases.get(name, case.base_mva) for name in QUANTITIES], sizes)
        self.margin, self.curves = LEAST_EXCESS * self.base, capability_lines(case)
        self.before = self.values(before)

    def values(self, point: OperatingPoint) -> Floats:
        start, end = point.va.take(self.case._branch_ends)
        own = {"flow": point.loading, "angle": start - end}
        return np.concatenate([own[q] if q in own else getattr(point, q) for q in QUANTITIES])

    def exceeded(self, after: OperatingPoint, outage: Outage, place: int) -> Records:
        values, lower, upper = self.values(after), self.lower, self.upper
        if self.curves:
            lower, upper = lower.copy(), upper.copy()
            least, most = reactive_range(self.case, self.curves, after.pg)
            at = slice(self.first["qg"], self.first["qg"] + len(least))
            lower[at], upper[at] = np.maximum(lower[at], least), np.minimum(upper[at], most)
        is_beyond = np.maximum(values - upper, lower - values) > self.margin
        for quantity in ("angle",) if outage.kind == "branch" else ("pg", "qg"):
            is_beyond[self.first[quantity] + outage.row - 1] = False
        entries = np.flatnonzero(is_beyond)
        records, values = np.empty(len(entries), RECORD), values[entries]
        records["outage"], records["entry"], records["value"] = place, entries, values
        records["limit"] = np.where(values > upper[entries], upper[entries], lower[entries])
        return records

    def describe(self, entry: int, is_above: bool) -> tuple[str, int, str, str]:
        """The kind, the element, its description and the unit."""
        quantity = QUANTITIES[self.quantity[entry]]
        kind = quantity if quantity == "flow" else f"{quantity}_{'max' if is_above else 'min'}"
        number, where = element_of(self.case, quantity, entry - self.first[quantity])
        return kind, number, where, unit_of(self.case, quantity)


class Violations(Sequence[Violation]):
    """Worst first. A large grid can have millions, so each is made when it is asked for."""

    def __init__(self, limits: EmergencyLimits, outages: Sequence[Outage], found: Records) -> None:
        severity = np.abs(found["value"] - found["limit"]) / limits.base[found["entry"]]
        order = np.argsort(-severity, kind="stable")
        self._limits, self._outages = limits, outages
        self._records, self._severity = found.take(order), severity[order]

    def __len__(self) -> int:
        return len(self._records)

    @overload
    def __getitem__(self, place: int) -> Violation: ...
    @overload
    def __getitem__(self, place: slice) -> list[Violation]: ...
    def __getitem__(self, place: int | slice) -> Violation | list[Violation]:
        if isinstance(place, slice):
            return [self[k] for k in range(len(self))[place]]
        outage, entry, value, limit = self._records[place].item()
        kind, element, where, unit = self._limits.describe(entry, value > limit)
        before, severity = float(self._limits.before[entry]), float(self._severity[place])
        return Violation(
            self._outages[outage], kind, element, where, value, limit, before, unit, severity
        )

    def _worst_of_each(self) -> list[tuple[Violation, int]]:
        """Each outage's worst violation, worst first, and how many it has."""
        _, firsts, counts = np.unique(
            self._records["outage"], return_index=True, return_counts=True
        )
        return [(self[firsts[k]], int(counts[k])) for k in np.argsort(firsts)]

    def __repr__(self) -> str:
        return f"<{len(self):,} violations>"
