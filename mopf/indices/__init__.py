"""What can be optimised, each described as a sum of terms."""

from mopf.indices.base import Index, Limit, SoftLimit
from mopf.indices.control_action import ControlAction
from mopf.indices.deviations import (
    InterchangeDeviation,
    TapDeviation,
    VoltageDeviation,
)
from mopf.indices.economic import Cost, Emission, ReactiveCost
from mopf.indices.linear import InterfaceFlow, Linear, Reserve
from mopf.indices.operating import Loadability, LoadShed, Loss, ReactiveLoss, VarAddition

__all__ = [
    "ControlAction",
    "Cost",
    "Emission",
    "Index",
    "InterchangeDeviation",
    "InterfaceFlow",
    "Limit",
    "Linear",
    "LoadShed",
    "Loadability",
    "Loss",
    "ReactiveCost",
    "ReactiveLoss",
    "Reserve",
    "SoftLimit",
    "TapDeviation",
    "VarAddition",
    "VoltageDeviation",
]
