"""What the keywords of pandapower's `runopp` mean to mopf."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from inspect import signature
from numbers import Real
from typing import Any

from mopf.errors import CaseError, warn
from mopf.optimise import solve

_OWN = tuple(signature(solve).parameters)[2:]
_NETWORK = (
    *("calculate_voltage_angles", "consider_line_temperature"),
    *("switch_rx_ratio", "trafo3w_losses"),
)
_TOLERANCES = ("PDIPM_FEASTOL", "PDIPM_GRADTOL", "PDIPM_COMPTOL", "PDIPM_COSTTOL")
_FLOW_LIMITS = ("apparent", "active", "current")
_INITS = ("flat", "pf", "results")
# These choose among pandapower's own routines, and do not change its answer.
_HARMLESS = ("numba", "suppress_warnings", "lightsim2grid", "use_umfpack", "permc_spec")
# `run_timeseries` and `run_control` pass these on to their `run` function.
_OF_CONTROL = (
    *("run", "recycle", "only_v_results", "continue_on_divergence", "check_each_level"),
    *("output_writer", "progress_function", "start_step", "stop_step"),
)
# What mopf does in any case, and pandapower's value that means the same.
_FIXED = {
    "check_connectivity": (True, "buses that no slack supplies are always out of service"),
    "delta": (1e-10, "equal limits need no room between them"),
    "voltage_depend_loads": (False, "loads draw constant power"),
}


@dataclass(frozen=True)
class Keywords:
    """`solver` is for `solve`, and `network` for reading the net. If `is_controlled`, pandapower
    runs the net's controllers."""

    solver: dict[str, Any]
    network: dict[str, Any]
    init: str
    flow_limit: str
    verbose: bool
    is_controlled: bool


def sort_keywords(given: Mapping[str, Any]) -> Keywords:
    left = {key: value for key, value in given.items() if key not in (*_HARMLESS, *_OF_CONTROL)}
    solver, network = ({k: left.pop(k) for k in keys if k in left} for keys in (_OWN, _NETWORK))
    if "PDIPM_MAX_IT" in left:
        solver.setdefault("max_iterations", left.pop("PDIPM_MAX_IT"))
    if left.keys() & {"OPF_VIOLATION", *_TOLERANCES}:
        solver.setdefault("tol", _tolerance(left))
    init, limit = left.pop("init", "flat"), left.pop("OPF_FLOW_LIM", 2)
    if not isinstance(init, str) or init not in _INITS:
        raise CaseError(f"init must be 'flat', 'pf' or 'results', not {init!r}")
    if limit not in range(len(_FLOW_LIMITS)):
        raise CaseError(f"OPF_FLOW_LIM must be 0 (MVA), 1 (MW) or 2 (current), not {limit!r}")
    verbose = bool(left.pop("verbose", False))
    for key, value in left.items():
        _warn_of_no_effect(key, value)
    return Keywords(solver, network, init, _FLOW_LIMITS[int(limit)], verbose, "recycle" in given)


def _tolerance(left: dict[str, Any]) -> float:
    """The tightest of pandapower's four, where 0 for feasibility means OPF_VIOLATION."""
    feasibility, violation = left.pop("PDIPM_FEASTOL", 0), left.pop("OPF_VIOLATION", 5e-6)
    values = [feasibility or violation, *(left.pop(key, 1e-6) for key in _TOLERANCES[1:])]
    if not all(isinstance(value, Real) and float(value) > 0 for value in values):
        raise CaseError(f"OPF_VIOLATION and {', '.join(_TOLERANCES)} must be positive numbers")
    return min(values)


def _warn_of_no_effect(key: str, value: Any) -> None:
    if key not in _FIXED:
        close = get_close_matches(key, [*_OWN, *_NETWORK, *_FIXED, "init", "verbose"], 1, 0.75)
        warn(f"runopp ignores {key}" + "".join(f"; did you mean {name}?" for name in close))
    elif value != _FIXED[key][0]:
        warn(f"runopp ignores {key}={value!r}: {_FIXED[key][1]}")
