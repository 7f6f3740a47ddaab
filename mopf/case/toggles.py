"""Copies of a case with reserves or interface limits, held as MATPOWER's structs with a status."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from mopf._arrays import rows_where
from mopf._files import errors_naming
from mopf._typing import Floats, Mask
from mopf.case import operating
from mopf.case.columns import Gen
from mopf.case.data import AnyCase, CaseData
from mopf.case.elements import (
    as_numbers,
    end_buses,
    is_key,
    is_labelled,
    items_of,
    per_row,
    row_of,
    rows_of,
)
from mopf.case.mat_writer import is_sparse
from mopf.case.validation import as_matrix
from mopf.errors import CaseError

ROUNDING = 1e-9  # MW: a requirement that equals the sum of its units' limits can be held


def either(name: str, value: Any, alias: str, aliased: Any) -> Any:
    """An argument that may also come under MATPOWER's name for it."""
    if value is not None and aliased is not None:
        raise CaseError(f"{alias} is MATPOWER's name for {name}: give only one of them")
    return aliased if value is None else value


def set_reserves(
    case: AnyCase, zones: Any, requirement: Any, cost: Any, quantity: Any, on: bool
) -> AnyCase:
    own = _own(case, "reserves")
    is_switch = all(given is None for given in (zones, requirement, cost, quantity))
    if is_switch and not on:
        return _with_struct(case, "reserves", own, on) if own else case
    if requirement is None and not own:
        raise CaseError(
            f"{case.name} has no mpc.reserves, so give a requirement in MW, "
            "as in with_reserves(requirement=100)",
            "reserves",
        )
    if zones is not None:
        members = _zones(case, zones)
    else:
        members = operating.reserve_zones(case) if own else np.ones((1, len(case.gen)), bool)
    if requirement is None:
        required = as_matrix("reserves.req", own.get("req", []))
    else:
        required = _requirement(requirement, zones, len(members), own if zones is None else {})
    struct = {"zones": members.astype(float), "req": required.reshape(-1, 1).copy()}
    for field, name, given, default in (
        ("cost", "cost", cost, 0.0),
        ("qty", "quantity", quantity, np.inf),
    ):
        values = np.full(len(case.gen), default)
        if field in own and (given is None or is_labelled(given)):
            values = operating.reserve_column(case, field, default)
        if given is not None:
            values = _per_unit(case, given, name, members, values)
        struct[field] = values[:, None]
    changed = _with_struct(case, "reserves", own | struct, True)
    reserves = operating.reserves(changed)
    if on and reserves is not None:
        check_requirements(changed, reserves)
    return changed if on else _with_struct(case, "reserves", own | struct, False)


def check_requirements(case: CaseData, reserves: operating.Reserves) -> None:
    """Raise for a zone whose units in service cannot hold its requirement at any dispatch."""
    span = case.gen[:, Gen.PMAX] - case.gen[:, Gen.PMIN]
    can_hold = np.minimum(reserves.most, span)
    most = np.where(reserves.zones & case.gen_in_service, can_hold, 0).sum(axis=1)
    for zone in rows_where(reserves.requirement > most + ROUNDING).tolist():
        raise CaseError(
            f"reserve zone {zone + 1}: the requirement of {reserves.requirement[zone]:.10g} MW is "
            f"above the {most[zone]:.10g} MW that its generators in service can hold "
            "(each the least of its quantity, RAMP_10 and Pmax - Pmin)",
            "reserves",
            zone + 1,
        )


def _zones(case: CaseData, given: Any) -> Mask:
    if isinstance(given, Mapping):
        groups = items_of(given)
    elif (matrix := _zero_one_matrix(given, len(case.gen))) is not None:
        return matrix
    else:
        listed = _listed(case, given)
        is_nested = any(_is_group(case, item) for item in listed)
        groups = list(enumerate(listed if is_nested else [listed], 1))
    if not groups:
        raise CaseError("zones is empty: leave it out for one zone of all generators", "reserves")
    members = np.zeros((len(groups), len(case.gen)), bool)
    for row, (label, units) in zip(members, groups, strict=True):
        with errors_naming(f"reserve zone {label}"):
            row[rows_of(case, "gen", units)] = True
            if not row.any():
                raise CaseError("it has no generators", "reserves")
    return members


def _zero_one_matrix(given: Any, count: int) -> Mask | None:
    """None for what can only be a list of generators. No such list has a 0, or a row twice."""
    try:
        table = np.atleast_2d(given.toarray() if is_sparse(given) else given)
    except ValueError:
        return None
    if table.dtype.kind not in "biuf" or table.ndim > 2 or not np.isin(table, (0, 1)).all():
        return None
    if table.shape[1] == count and table.size:
        return table != 0
    if table.shape[1] > 1:
        raise CaseError(
            f"zones as a matrix of 0 and 1 has {table.shape[1]} columns, but gen has {count} rows; "
            "in a list, generators count from 1",
            "reserves",
        )
    return None


def _requirement(given: Any, zones: Any, count: int, own: Mapping[str, Any]) -> Floats:
    if is_labelled(given):
        labels = list(zones if isinstance(zones, Mapping) else range(1, count + 1))
        named = dict(items_of(given))
        for label in (label for label in named if label not in labels):
            raise CaseError(f"requirement: no zone is {label!r}; the zones are {labels}")
        kept = as_matrix("reserves.req", own.get("req", [])).ravel()
        named = dict(zip(labels, kept, strict=False)) | named
        for label in (label for label in labels if label not in named):
            raise CaseError(f"requirement: none is given for zone {label!r}")
        given = [named[label] for label in labels]
    values = as_numbers(given, "requirement")
    values = values.ravel() if values.ndim else np.full(count, values)
    if len(values) != count:
        raise CaseError(
            f"requirement has {len(values)} values, but needs {count}: one for each zone"
        )
    for zone in rows_where(~np.isfinite(values) | (values < 0)).tolist():
        cause = f"the requirement is {values[zone]:g}, and must be finite and 0 or more"
        raise CaseError(f"reserve zone {zone + 1}: {cause}", "reserves", zone + 1)
    return values


def _per_unit(case: CaseData, given: Any, name: str, zones: Mask, default: Floats) -> Floats:
    """Also in MATPOWER's forms: a column, and a value only for each generator in a zone."""
    if not is_labelled(given):
        given = as_numbers(given, name)
        given = given.ravel() if given.ndim else given
        holders = np.flatnonzero(zones.any(axis=0)) + 1
        if given.shape == holders.shape:
            given = dict(zip(holders.tolist(), given, strict=True))
    return per_row(case, "gen", given, name, default)


def set_interfaces(case: AnyCase, interfaces: Any, limits: Any, on: bool) -> AnyCase:
    own = _own(case, "if")
    if interfaces is None and limits is None and not on:
        return _with_struct(case, "if", own, on) if own else case
    if not own and (interfaces is None or limits is None):
        raise CaseError(
            f"{case.name} has no mpc.if, so give interfaces and their limits in MW, "
            "as in with_interfaces({1: [2, -3]}, limits={1: (-50, 50)})",
            "if",
        )
    struct = dict(own)
    if interfaces is not None:
        struct["map"] = _interface_map(case, interfaces)
    if limits is not None:
        kept = own.get("lims", []) if interfaces is None else []
        struct["lims"] = _interface_limits(limits, as_matrix("if.lims", kept))
    struct |= {
        name: as_matrix(f"if.{name}", struct.get(name, [])).copy() for name in ("map", "lims")
    }
    operating.interfaces(_with_struct(case, "if", struct, True))
    return _with_struct(case, "if", struct, on)


def _interface_map(case: CaseData, given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given
    entries = []
    for number, branches in given.items():
        with errors_naming(f"interface {_interface_number(number)}"):
            if not (signed := [signed_row(case, one) for one in _listed(case, branches)]):
                raise CaseError("it has no branches", "if")
        entries += [(number, row) for row in signed]
    return entries


def signed_row(case: CaseData, branch: Any) -> int:
    """A branch that is named by its end buses counts from the first of them."""
    if isinstance(branch, Real) and float(branch) < 0:
        return -1 - row_of(case, "branch", abs(branch))  # type: ignore[arg-type]
    row = row_of(case, "branch", branch)
    ends = end_buses(case, branch)
    is_reversed = ends and row_of(case, "bus", ends[0]) != case._branch_ends[0, row]
    return -1 - row if is_reversed else row + 1


def _interface_limits(given: Any, kept: Floats) -> Any:
    if not isinstance(given, Mapping):
        return given
    table = {row[0]: row[:3] for row in kept.tolist()}
    for number, pair in given.items():
        what = f"the limits of interface {_interface_number(number)}"
        if as_numbers(pair, what).shape != (2,):
            raise CaseError(f"{what} must be (low, high) in MW, not {pair!r:.60}", "if")
        low, high = (
            none if limit is None else float(limit)
            for limit, none in zip(pair, (-np.inf, np.inf), strict=True)
        )
        if not low <= high:
            raise CaseError(f"{what} are out of order: {low:g} is not below {high:g}", "if")
        table[number] = [number, low, high]
    return list(table.values())


def _interface_number(number: Any) -> int:
    if not isinstance(number, Real) or not float(number).is_integer():
        raise CaseError(f"an interface has a whole number, not {number!r:.60}", "if")
    return int(float(number))


def _is_group(case: CaseData, given: Any) -> bool:
    return np.iterable(given) and not isinstance(given, str) and not is_key(case, given)


def _listed(case: CaseData, given: Any) -> list[Any]:
    if isinstance(given, np.ndarray):
        return np.atleast_1d(given).tolist()
    return list(given) if _is_group(case, given) else [given]


def _own(case: CaseData, field: str) -> dict[str, Any]:
    struct = case.extras.get(field)
    return dict(struct) if isinstance(struct, Mapping) else {}


def _with_struct(case: AnyCase, field: str, struct: Mapping[str, Any], on: bool) -> AnyCase:
    return case.replace(extras={**case.extras, field: {**struct, "status": float(bool(on))}})
