"""Constraint screening for a copy of the network: which branches are near their limits."""

from __future__ import annotations

import numpy as np

from mopf._typing import Floats, Mask
from mopf.case import Case
from mopf.case.columns import Branch
from mopf.results.post_contingency import PostContingency
from mopf.results.prices import flow_limits, limits_of

HIGH_LOADING = 0.6  # of a rating, or of an angle limit
LOW_IMPEDANCE = 1e-4  # pu; below it, the voltages do not tell the flow


class Loading:
    """Estimates each flow from the series current, with the charging current added in full."""

    def __init__(self, case: Case, ratings: Floats) -> None:
        branch, self.ends = case.branch, case._branch_ends
        impedance = np.hypot(branch[:, Branch.R], branch[:, Branch.X])
        allowed = HIGH_LOADING * flow_limits(ratings) / case.base_mva - abs(branch[:, Branch.B]) / 2
        self.largest_drop = allowed * np.maximum(impedance, LOW_IMPEDANCE)
        self.largest_drop[impedance < LOW_IMPEDANCE] = -np.inf
        for control in ("tap", "shift"):
            self.largest_drop[case._control_rows(control)] = -np.inf
        self.ratio = case.taps * np.exp(1j * np.radians(branch[:, Branch.SHIFT]))
        self.lowest, self.highest = (HIGH_LOADING * limit for limit in limits_of(case, "angle"))

    def is_high(self, state: PostContingency) -> Mask:
        start, end = (state.vm * np.exp(1j * np.radians(state.va)))[self.ends]
        angle = state.va[self.ends[0]] - state.va[self.ends[1]]
        is_wide = (angle <= self.lowest) | (angle >= self.highest)
        return is_wide | (abs(start / self.ratio - end) > self.largest_drop)
