"""The one index that is a count, and no sum of terms."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np

from mopf._typing import Floats, Mask
from mopf.case import Case
from mopf.case.columns import Branch, Bus, DcLine, Gen
from mopf.case.set_points import SetPoints
from mopf.errors import CaseError
from mopf.indices.base import Index, Point

LEAST_MOVE = 1e-4  # pu, or radians


class Setting(NamedTuple):
    """Which rows of a result's array are controls, where they stood, and their size of 1 pu."""

    counted: Mask
    origin: Floats
    unit: float


@dataclass(frozen=True, eq=False)
class ControlAction(Index):
    """How many controls are more than 1e-4 pu from where they are in `start`, or in the case.

    The controls are the set points of a power flow, and the case's taps, shifts and shunts that are
    free. A reference unit follows the others, so its active power is no control. The count is
    minimised by a heuristic: the answer is feasible, but fewer actions may be possible.

    The set points are each generator's active power, each regulated voltage, the reactive power of
    generators on PQ buses, and the power of DC lines.

    The search takes some tens of solves, and the count of its answer is exact. A looser limit can
    give a worse answer, and `Infeasible` means only that none was found. Prices are those with the
    other controls held, and 0 if the count is the whole objective. A hard limit on the count has a
    multiplier of 0.
    """

    start: Point | None = None

    def terms(self, case: Case) -> NoReturn:
        raise CaseError("ControlAction is a count, and has no terms: it cannot be used in this way")

    def _value(self, point: Point) -> float:
        moved = [
            counted & (np.abs(getattr(point, name) - origin) > LEAST_MOVE * unit)
            for name, (counted, origin, unit) in self._settings(point).items()
        ]
        return float(np.concatenate(moved).sum())

    def _settings(self, point: Point) -> dict[str, Setting]:
        """The controls of the part of the grid that is energised at this point."""
        settings = _own_settings(point.case, point._energised)
        if self.start is None:
            return settings
        for name, setting in settings.items():
            origin = getattr(self.start, name, None)
            if origin is None or np.shape(origin) != setting.origin.shape:
                raise CaseError(
                    f"the start of ControlAction must be a result of {point.case.name} or of a "
                    f"changed copy, not {self.start!r}"
                )
            settings[name] = setting._replace(origin=origin)
        return settings


def _own_settings(case: Case, live: Mask) -> dict[str, Setting]:
    set_points, base = SetPoints(case), case.base_mva
    slack_gens, slack_lines = set_points.slacks()
    holds_q = case.gen_in_service & ~set_points.regulating[: len(case.gen)]
    closed = case.branch_in_service & live[case._branch_ends[0]]

    def listed(control: str, in_service: Mask) -> Mask:
        return in_service & np.isin(np.arange(len(in_service)), case._control_rows(control))

    return {
        "pg": Setting(case.gen_in_service & ~slack_gens, case.gen[:, Gen.PG], base),
        "qg": Setting(holds_q & ~_follows_active_power(case), case.gen[:, Gen.QG], base),
        "vm": Setting(set_points.regulated, set_points.voltage, 1.0),
        "dc_pf": Setting(case.dcline_in_service & ~slack_lines, case.dcline[:, DcLine.PF], base),
        "tap": Setting(listed("tap", closed), case.taps, 1.0),
        "shift": Setting(listed("shift", closed), case.branch[:, Branch.SHIFT], 180 / np.pi),
        "shunt": Setting(listed("shunt", live), case.bus[:, Bus.BS], base),
    }


def _follows_active_power(case: Case) -> Mask:
    return case.constant_power_factor & (case.gen[:, Gen.PMIN] < 0) & (case.gen[:, Gen.PMAX] == 0)
