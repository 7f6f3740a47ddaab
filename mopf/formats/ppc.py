"""PYPOWER-style dicts, which are also what MATPOWER files become once they are read."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from copy import deepcopy
from numbers import Real
from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import COLUMNS, PIECEWISE, POLYNOMIAL, PQ, PV, Branch, Bus, Curve, Gen
from mopf.case.curves import piecewise_points
from mopf.case.data import NAME_LISTS
from mopf.case.mat_writer import is_sparse
from mopf.case.saving import BUS_ZERO, renumbered
from mopf.case.validation import GEN_WIDTH, as_matrix
from mopf.errors import CaseError, CaseWarning
from mopf.formats import foreign, unmodelled
from mopf.formats.matlab.matfile import MAX_VALUES

REQUIRED = ("baseMVA", "bus", "gen", "branch")
_SETTINGS = ("version", "baseMVA", "flow_limit", "constant_power_factor", BUS_ZERO)
USED = {*_SETTINGS, *COLUMNS, *NAME_LISTS}

_SOLVER_OUTPUT = {"et", "success", "iterations", "order", "om", "x", "mu", "f", "g", "dg", "raw"}
_SOLVER_OUTPUT |= {"var", "lin", "nle", "nli", "nln", "qdc", "nlc", "cost", "task", "internal"}
_VERSION_1_RESULT_WIDTHS = (15, 17)


def missing_fields(ppc: Mapping[str, Any]) -> str | None:
    missing = [key for key in REQUIRED if key not in ppc]
    return f"the case has no {', no '.join(missing)}" if missing else None


def read(ppc: Mapping[str, Any], name: str = "case") -> Case:
    """The case that a dict of MATPOWER's fields describes."""
    if missing := missing_fields(ppc):
        raise CaseError(missing)
    if isinstance(ppc["bus"], Mapping) and "per_unit" in ppc:
        raise CaseError(f"the dict is {foreign.POWERMODELS}")
    tables = {key: _table(key, ppc[key]) for key in COLUMNS if ppc.get(key) is not None}
    tables = {key: np.empty((0, 0)) for key in ("bus", "gen", "branch")} | tables
    if _is_version_1(ppc, tables):
        tables |= _from_version_1(tables["gen"], tables["branch"])
    elif "version" not in ppc:
        _warn_of_version_2_data(tables["gen"], tables["branch"])
    extras = _extras(ppc)
    if BUS_ZERO in ppc:
        tables, extras = (renumbered(each, _number(ppc, BUS_ZERO), 0) for each in (tables, extras))
    tables["bus"] = _with_bus_types(tables["bus"], tables["gen"])
    if "gencost" in tables:
        tables["gencost"] = _without_repeated_points(tables["gencost"])
    fields: dict[str, Any] = {key: _names(key, ppc[key]) for key in NAME_LISTS if key in ppc}
    fields |= tables
    case = Case(
        base_mva=_number(ppc, "baseMVA"),
        name=name,
        flow_limit=_flow_limit(ppc.get("flow_limit", "apparent")),
        constant_power_factor=bool(_number(ppc, "constant_power_factor")),
        extras=extras,
        **fields,
    )
    for remark in unmodelled.remarks(case, ppc):
        _warn(remark)
    return case


def _table(key: str, rows: Any) -> Floats:
    if is_sparse(rows) and math.prod(rows.shape) > MAX_VALUES:
        raise CaseError(f"{key} has more than the limit of {MAX_VALUES:,} values", key)
    return as_matrix(key, rows.toarray() if is_sparse(rows) else rows)


def _number(ppc: Mapping[str, Any], key: str) -> float:
    value = as_matrix(key, ppc.get(key, 0))
    if value.size != 1:
        raise CaseError(f"{key} must be one number, and it has {value.size}", key)
    return value.item()


def _flow_limit(value: Any) -> Any:
    if not isinstance(value, str):
        raise CaseError("flow_limit must be 'apparent', 'current' or 'active'", "flow_limit")
    return value


def _is_version_1(ppc: Mapping[str, Any], tables: Mapping[str, Floats]) -> bool:
    if "version" not in ppc:
        solved_in_version_1 = tables["branch"].shape[1] in _VERSION_1_RESULT_WIDTHS
        return solved_in_version_1 and tables["gen"].shape[1] < GEN_WIDTH
    version = _number(ppc, "version")
    if version not in (1, 2):
        raise CaseError(f"the version is {version:g}; mopf reads versions 1 and 2", "version")
    return version == 1


def _from_version_1(gen: Floats, branch: Floats) -> dict[str, Floats]:
    """Version 1 keeps results where version 2 has capability curves and angle limits."""
    if branch.shape[1] == len(Branch) and (count := _angle_limits(branch)):
        _warn(f"version 1 has no angle limits, so those of {count} branches are left out")
    return {"gen": gen[:, : len(Gen)], "branch": branch[:, : Branch.ANGMIN]}


def _warn_of_version_2_data(gen: Floats, branch: Floats) -> None:
    """MATPOWER's `loadcase` takes a case without a version by the width of `gen`."""
    if gen.shape[1] < GEN_WIDTH and (count := _angle_limits(branch)):
        _warn(
            f"the case has no version, and the angle limits of {count} branches are kept; "
            "MATPOWER takes it as version 1 and drops them, so set version to '1' or '2'"
        )


def _angle_limits(branch: Floats) -> int:
    angles = np.abs(branch[:, Branch.ANGMIN : len(Branch)])
    return int(((angles > 0) & (angles < 360)).any(axis=1).sum())


def _with_bus_types(bus: Floats, gen: Floats) -> Floats:
    """PowerModels takes type 0 to mean that the type is not stated."""
    if bus.shape[1] < len(Bus) or not (untyped := bus[:, Bus.TYPE] == 0).any():
        return bus
    _warn(f"{untyped.sum()} buses have type 0; they are read as PV with a generator, or else PQ")
    typed = bus.copy()
    typed[untyped, Bus.TYPE] = np.where(np.isin(bus[untyped, Bus.NUMBER], gen[:, :1]), PV, PQ)
    return typed


def _without_repeated_points(gencost: Floats) -> Floats:
    """The same curves. One whose points are all the same becomes a constant."""
    if gencost.shape[1] <= Curve.DATA:
        return gencost
    counts = gencost[:, Curve.COUNT]
    sound = (counts > 1) & (counts <= (gencost.shape[1] - Curve.DATA) // 2)
    sound &= (counts == np.floor(counts)) & (gencost[:, Curve.MODEL] == PIECEWISE)
    table, changed = gencost.copy(), 0
    for row in np.flatnonzero(sound):
        points = piecewise_points(gencost[row])
        kept = points[np.r_[True, (points[1:] != points[:-1]).any(axis=1)]]
        if len(kept) < len(points):
            model, data = (PIECEWISE, kept.ravel()) if len(kept) > 1 else (POLYNOMIAL, kept[:, 1])
            table[row, [Curve.MODEL, Curve.COUNT]] = model, len(kept)
            table[row, Curve.DATA :] = np.pad(data, (0, table.shape[1] - Curve.DATA - len(data)))
            changed += 1
    if changed:
        _warn(f"{changed} piecewise-linear costs repeat a point, which is read once")
    return table


def _names(key: str, given: Any) -> list[str]:
    """One name for each row. Of a cell array with several columns, the first holds the names."""
    try:
        names = np.array([] if given is None else given, dtype=object, ndmin=1)
    except ValueError:
        raise CaseError(f"{key} is not a list of names", key) from None
    if names.ndim == 2 and min(names.shape) > 1:
        names = names[:, 0]
    return [_name(key, row, name) for row, name in enumerate(names.ravel(), 1)]


def _name(key: str, row: int, name: Any) -> str:
    if isinstance(name, np.ndarray) and name.size <= 1:
        name = name.item() if name.size else None
    if name is None or isinstance(name, str):
        return name or ""
    if isinstance(name, Real):
        return f"{name:.15g}"
    raise CaseError(f"{key} row {row}: a name is text, not {type(name).__name__}", key, row)


def _extras(ppc: Mapping[str, Any]) -> dict[str, Any]:
    dropped = USED | _SOLVER_OUTPUT if "success" in ppc else USED
    extras = {}
    for key in (key for key in ppc if key not in dropped):
        try:
            extras[key] = deepcopy(ppc[key])
        except (TypeError, RecursionError) as error:
            raise CaseError(f"the field {key!r} cannot be copied: {error}") from None
    return extras


def _warn(message: str) -> None:
    warnings.warn(message, CaseWarning, stacklevel=2)
