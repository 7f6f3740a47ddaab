"""Multi-objective AC optimal power flow."""

from mopf import terms
from mopf.case import Case
from mopf.errors import CaseError, CaseWarning, Infeasible, NotConverged, SolveError
from mopf.formats import load_case
from mopf.fronts.front import Front, FrontInterrupted
from mopf.fronts.generate import pareto
from mopf.indices import (
    ActiveDeviation,
    Cost,
    Emission,
    Index,
    InterchangeDeviation,
    Limit,
    Loadability,
    LoadShed,
    Loss,
    ReactiveCost,
    ReactiveDeviation,
    ReactiveLoss,
    RedispatchCost,
    SoftLimit,
    TapDeviation,
    VarAddition,
    VoltageDeviation,
)
from mopf.model.prices import BindingLimit, Multipliers
from mopf.model.result import LimitResult, OperatingPoint, Result
from mopf.optimise import solve
from mopf.studies.actions import Action
from mopf.studies.diagnosis import Diagnosis, diagnose
from mopf.studies.power_flow import power_flow
from mopf.studies.security import Outage, Security, SecurityReport

__all__ = [
    "Action",
    "ActiveDeviation",
    "BindingLimit",
    "Case",
    "CaseError",
    "CaseWarning",
    "Cost",
    "Diagnosis",
    "Emission",
    "Front",
    "FrontInterrupted",
    "Index",
    "Infeasible",
    "InterchangeDeviation",
    "Limit",
    "LimitResult",
    "LoadShed",
    "Loadability",
    "Loss",
    "Multipliers",
    "NotConverged",
    "OperatingPoint",
    "Outage",
    "ReactiveCost",
    "ReactiveDeviation",
    "ReactiveLoss",
    "RedispatchCost",
    "Result",
    "Security",
    "SecurityReport",
    "SoftLimit",
    "SolveError",
    "TapDeviation",
    "VarAddition",
    "VoltageDeviation",
    "diagnose",
    "load_case",
    "power_flow",
    "pareto",
    "solve",
    "terms",
]
