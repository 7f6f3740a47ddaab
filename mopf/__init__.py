"""Multi-objective AC optimal power flow."""

from mopf import plots, report, terms
from mopf.batches.batch import Batch, BatchInterrupted
from mopf.batches.folder import load_batch
from mopf.batches.running import solve_many
from mopf.case import Case
from mopf.case.profiles import Profiles
from mopf.errors import CaseError, CaseWarning, Infeasible, NotConverged, SolveError
from mopf.formats import load_case
from mopf.formats.profiles import load_profiles
from mopf.fronts.decisions import (
    DeltaTest,
    PayoffTable,
    delta_test,
    goal_programming,
    lexicographic,
    nearest_to_utopia,
    payoff_table,
)
from mopf.fronts.failures import Failure
from mopf.fronts.front import Front, FrontInterrupted, load_front
from mopf.fronts.generate import pareto
from mopf.indices import (
    ControlAction,
    Cost,
    Emission,
    Index,
    InterchangeDeviation,
    InterfaceFlow,
    Limit,
    Linear,
    Loadability,
    LoadShed,
    Loss,
    ReactiveCost,
    ReactiveLoss,
    Reserve,
    SoftLimit,
    TapDeviation,
    VarAddition,
    VoltageDeviation,
)
from mopf.indices.base import each_step
from mopf.opf.diagnosis import diagnose
from mopf.optimise import OPF, solve
from mopf.results.actions import Action
from mopf.results.diagnosis import Diagnosis
from mopf.results.outages import Outage, Security
from mopf.results.point import OperatingPoint
from mopf.results.prices import BindingLimit, Multipliers
from mopf.results.result import LimitResult, Optimum, Result
from mopf.results.security import SecurityReport
from mopf.schedules.schedule import Schedule
from mopf.schedules.solving import schedule
from mopf.studies.power_flow import power_flow
from mopf.targets import ActiveDeviation, ReactiveDeviation, RedispatchCost

__version__ = "0.1.0"

__all__ = [
    "OPF",
    "Action",
    "ActiveDeviation",
    "Batch",
    "BatchInterrupted",
    "BindingLimit",
    "Case",
    "CaseError",
    "CaseWarning",
    "ControlAction",
    "Cost",
    "DeltaTest",
    "Diagnosis",
    "Emission",
    "Failure",
    "Front",
    "FrontInterrupted",
    "Index",
    "Infeasible",
    "InterchangeDeviation",
    "InterfaceFlow",
    "Limit",
    "LimitResult",
    "Linear",
    "LoadShed",
    "Loadability",
    "Loss",
    "Multipliers",
    "NotConverged",
    "OperatingPoint",
    "Optimum",
    "Outage",
    "PayoffTable",
    "Profiles",
    "ReactiveCost",
    "ReactiveDeviation",
    "ReactiveLoss",
    "RedispatchCost",
    "Reserve",
    "Result",
    "Schedule",
    "Security",
    "SecurityReport",
    "SoftLimit",
    "SolveError",
    "TapDeviation",
    "VarAddition",
    "VoltageDeviation",
    "delta_test",
    "diagnose",
    "each_step",
    "goal_programming",
    "lexicographic",
    "load_batch",
    "load_case",
    "load_front",
    "load_profiles",
    "nearest_to_utopia",
    "pareto",
    "payoff_table",
    "plots",
    "power_flow",
    "report",
    "schedule",
    "solve",
    "solve_many",
    "terms",
]
