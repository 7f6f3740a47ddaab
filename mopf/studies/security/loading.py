"""Constraint screening for a copy of the network: which branches are near their limits."""

from __future__ import annotations

import numpy as np

from mopf._typing import Floats, Mask
from mopf.case import Case
from mopf.case.columns import Branch
from mopf.results.post_contingency import PostContingency
from mopf.results.prices import flow_limits, limits_of

HIGH_LOADING = 0.65  # of a rating, or of an angle limit
LOW_IMPEDANCE = 1e-4  # pu; below it, the voltages do not tell the flow


class Loading:
    """An upper bound on each flow, from the series current with the charging current added in
    full. A branch whose flow the voltages do not tell always counts as loaded."""

    def __init__(self, case: Case, ratings: Floats) -> None:
        branch, self.ends = case.branch, case._branch_ends
        impedance = np.hypot(branch[:, Branch.R], branch[:, Branch.X])
        self.admittance = 1 / np.maximum(impedance, LOW_IMPEDANCE)
        self.charging = abs(branch[:, Branch.B]) / 2
        self.rating = flow_limits(ratings) / case.base_mva
        self.is_unknown = impedance < LOW_IMPEDANCE
        for control in ("tap", "shift"):
            self.is_unknown[case._control_rows(control)] = True
        self.ratio = case.taps * np.exp(1j * np.radians(branch[:, Branch.SHIFT]))
        self.at_one_pu = np.maximum(1 / abs(self.ratio), 1) * (case.flow_limit == "current")
        self.lowest, self.highest = limits_of(case, "angle")

    def is_high(self, state: PostContingency, share: float = HIGH_LOADING) -> Mask:
        """Whether each branch may be beyond that share of its rating, or of an angle limit."""
        start, end = (state.vm * np.exp(1j * np.radians(state.va)))[self.ends]
        start /= self.ratio
        voltage = np.maximum(abs(start), abs(end))
        current = abs(start - end) * self.admittance + voltage * self.charging
        is_loaded = current * np.maximum(voltage, self.at_one_pu) > share * self.rating
        angle = state.va[self.ends[0]] - state.va[self.ends[1]]
        angles = np.array([angle, angle / share])  # both limits may lie on one side of zero
        is_wide = ((angles <= self.lowest) | (angles >= self.highest)).any(axis=0)
        return is_loaded | is_wide | self.is_unknown
