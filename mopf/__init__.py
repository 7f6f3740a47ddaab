"""Multi-objective AC optimal power flow."""

# Each name is imported at its first use, so that a program loads only the parts that it needs.

import importlib.util
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mopf import plots, report, terms
    from mopf.batches.batch import Batch, BatchInterrupted
    from mopf.batches.folder import load_batch
    from mopf.batches.running import solve_many
    from mopf.case import Case
    from mopf.case.profiles import Profiles
    from mopf.errors import CaseError, CaseWarning, Infeasible, NotConverged, SolveError
    from mopf.expressions.arguments import each_step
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
    from mopf.opf.diagnosis import diagnose
    from mopf.optimise import OPF, solve
    from mopf.results.actions import Action
    from mopf.results.diagnosis import Diagnosis
    from mopf.results.outages import Outage, Security
    from mopf.results.point import OperatingPoint
    from mopf.results.prices import BindingLimit, Multipliers
    from mopf.results.result import LimitResult, Optimum, Result
    from mopf.results.security import SecurityReport
    from mopf.results.violations import Violation
    from mopf.schedules.schedule import Schedule
    from mopf.schedules.solving import schedule
    from mopf.stand_in.running import runopp
    from mopf.studies.power_flow import power_flow
    from mopf.studies.security.analysis import ContingencyAnalysis, contingency_analysis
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
    "ContingencyAnalysis",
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
    "Violation",
    "VoltageDeviation",
    "contingency_analysis",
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
    "runopp",
    "schedule",
    "solve",
    "solve_many",
    "terms",
]

_EXPORTS = {
    "mopf.batches.batch": ("Batch", "BatchInterrupted"),
    "mopf.batches.folder": ("load_batch",),
    "mopf.batches.running": ("solve_many",),
    "mopf.case": ("Case",),
    "mopf.case.profiles": ("Profiles",),
    "mopf.errors": ("CaseError", "CaseWarning", "Infeasible", "NotConverged", "SolveError"),
    "mopf.formats": ("load_case",),
    "mopf.formats.profiles": ("load_profiles",),
    "mopf.fronts.decisions": (
        "DeltaTest",
        "PayoffTable",
        "delta_test",
        "goal_programming",
        "lexicographic",
        "nearest_to_utopia",
        "payoff_table",
    ),
    "mopf.fronts.failures": ("Failure",),
    "mopf.fronts.front": ("Front", "FrontInterrupted", "load_front"),
    "mopf.fronts.generate": ("pareto",),
    "mopf.indices": (
        "ControlAction",
        "Cost",
        "Emission",
        "Index",
        "InterchangeDeviation",
        "InterfaceFlow",
        "Limit",
        "Linear",
        "Loadability",
        "LoadShed",
        "Loss",
        "ReactiveCost",
        "ReactiveLoss",
        "Reserve",
        "SoftLimit",
        "TapDeviation",
        "VarAddition",
        "VoltageDeviation",
    ),
    "mopf.expressions.arguments": ("each_step",),
    "mopf.opf.diagnosis": ("diagnose",),
    "mopf.optimise": ("OPF", "solve"),
    "mopf.results.actions": ("Action",),
    "mopf.results.diagnosis": ("Diagnosis",),
    "mopf.results.outages": ("Outage", "Security"),
    "mopf.results.point": ("OperatingPoint",),
    "mopf.results.prices": ("BindingLimit", "Multipliers"),
    "mopf.results.result": ("LimitResult", "Optimum", "Result"),
    "mopf.results.security": ("SecurityReport",),
    "mopf.results.violations": ("Violation",),
    "mopf.schedules.schedule": ("Schedule",),
    "mopf.schedules.solving": ("schedule",),
    "mopf.stand_in.running": ("runopp",),
    "mopf.studies.power_flow": ("power_flow",),
    "mopf.studies.security.analysis": ("ContingencyAnalysis", "contingency_analysis"),
    "mopf.targets": ("ActiveDeviation", "ReactiveDeviation", "RedispatchCost"),
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names:
                return globals().setdefault(name, getattr(importlib.import_module(module), name))
        if name.isidentifier() and name[:2] != "__" and importlib.util.find_spec(f"mopf.{name}"):
            return importlib.import_module(f"mopf.{name}")
        raise AttributeError(f"module 'mopf' has no attribute {name!r}", name=name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__} - {"TYPE_CHECKING", "importlib"})
