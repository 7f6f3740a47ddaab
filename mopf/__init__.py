"""Multi-objective AC optimal power flow."""

from mopf.case import Case
from mopf.errors import CaseError, CaseWarning, Infeasible, NotConverged, SolveError
from mopf.formats import load_case

__all__ = [
    "Case",
    "CaseError",
    "CaseWarning",
    "Infeasible",
    "NotConverged",
    "SolveError",
    "load_case",
]
