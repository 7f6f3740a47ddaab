"""What can be optimised, each described as a sum of terms."""

from mopf.indices.base import Index, Limit, SoftLimit
from mopf.indices.control_action import ControlAction
from mopf.indices.deviations import (
    ActiveDeviation,
    InterchangeDeviation,
    ReactiveDeviation,
    TapDeviation,
    VoltageDeviation,
)
from mopf.indices.economic import Cost, Emission, ReactiveCost, RedispatchCost
from mopf.indices.operating import Loadability, LoadShed, Loss, ReactiveLoss, VarAddition

__all__ = [
    "ActiveDeviation",
    "ControlAction",
    "Cost",
    "Emission",
    "Index",
    "InterchangeDeviation",
    "Limit",
    "LoadShed",
    "Loadability",
    "Loss",
    "ReactiveCost",
    "ReactiveDeviation",
    "ReactiveLoss",
    "RedispatchCost",
    "SoftLimit",
    "TapDeviation",
    "VarAddition",
    "VoltageDeviation",
]
