"""Storage units and ramp limits: what ties the steps of a schedule together."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from mopf._typing import Floats
from mopf.case.columns import RAMP_30
from mopf.case.data import AnyCase, CaseData
from mopf.case.validation import as_matrix


class Storage(IntEnum):
    """The columns of PowerModels' table, in MW, Mvar, MWh and per unit."""

    BUS = 0
    PS = 1
    QS = 2
    ENERGY = 3
    ENERGY_RATING = 4
    CHARGE_RATING = 5
    DISCHARGE_RATING = 6
    CHARGE_EFFICIENCY = 7
    DISCHARGE_EFFICIENCY = 8
    THERMAL_RATING = 9
    QMIN = 10
    QMAX = 11
    R = 12
    X = 13
    P_LOSS = 14
    Q_LOSS = 15
    STATUS = 16


def storage_table(case: CaseData) -> Floats:
    """A row for each unit."""
    return as_matrix("storage", case.extras.get("storage", ())).reshape(-1, len(Storage))


def hourly_ramps(case: CaseData) -> Floats:
    """The MW by which each generator may move in an hour."""
    return np.where(case.gen[:, RAMP_30] > 0, 2 * case.gen[:, RAMP_30], np.inf)


def for_schedule(case: AnyCase) -> AnyCase:
    """The case in which nothing else stands for its storage units."""
    return case
