"""The operating constraints of a case, read as MATPOWER reads them, and checked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads scipy.sparse, slow to import, on first use

from mopf._arrays import rows_where
from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import CAPABILITY, RAMP_10, Gen
from mopf.case.data import CaseData
from mopf.case.mat_writer import is_sparse
from mopf.case.validation import as_matrix
from mopf.errors import CaseError

SEGMENTS = "capability"  # further segments of curves: a gen row from 1, then PC1 to QC2MAX


class Lines(NamedTuple):
    """One side of the capability curves: Q = intercept + slope * P, in Mvar and MW.

    `key` is a unit's row, plus the number of units for each segment of it that comes before.
    """

    key: Ints
    gen: Ints
    intercept: Floats
    slope: Floats


class LinearRows(NamedTuple):
    """lower <= matrix x <= upper, with x = (va, vm, pg, qg) in radians and per unit."""

    matrix: Any
    lower: Floats
    upper: Floats


class Reserves(NamedTuple):
    """`zones` has a row for each zone; `cost` and the `most` MW are for each generator."""

    zones: Mask
    requirement: Floats
    cost: Floats
    most: Floats


class Interfaces(NamedTuple):
    """Each entry of `signed` is a branch row from 1 in the interface at that place of `member`."""

    numbers: Ints
    lower: Floats
    upper: Floats
    member: Ints
    signed: Ints


def capability_lines(case: CaseData) -> tuple[Lines, Lines] | None:
    """The lower and the upper lines that reach into the box of a unit in service."""
    if SEGMENTS not in case.extras and not np.count_nonzero(case.gen[:, CAPABILITY][:, :2]):
        return None
    gen, table = curve_segments(case)
    pc1, pc2, qc1min, qc1max, qc2min, qc2max = table.T
    order = np.argsort(gen, kind="stable")
    key = gen.copy()
    key[order] += len(case.gen) * (np.arange(len(gen)) - np.searchsorted(gen[order], gen[order]))
    used = (pc1 != pc2) & case.gen_in_service[gen]
    for row in gen[used & (pc1 > pc2)].tolist():
        raise CaseError(
            f"gen row {row + 1}: a capability curve needs PC1 below PC2", "gen", row + 1
        )
    power = np.clip(case.gen[gen][:, [Gen.PMIN, Gen.PMAX]].T, -1e12, 1e12)

    def side(first: Floats, second: Floats, sign: int, box: Gen) -> Lines:
        slope = np.divide(second - first, pc2 - pc1, out=np.zeros(len(gen)), where=used)
        intercept = first - slope * pc1
        cuts = used & (sign * (intercept + slope * power) < sign * case.gen[gen, box]).any(axis=0)
        return Lines(key[cuts], gen[cuts], intercept[cuts], slope[cuts])

    lines = side(qc1min, qc2min, -1, Gen.QMIN), side(qc1max, qc2max, 1, Gen.QMAX)
    _check_room(case, *lines)
    return lines if len(lines[0].gen) + len(lines[1].gen) else None


def curve_segments(case: CaseData) -> tuple[Ints, Floats]:
    """The generator of each segment, and its PC1 to QC2MAX. Those of the gen table come first."""
    more = as_matrix(SEGMENTS, case.extras.get(SEGMENTS, []))
    if more.size and (more.shape[1] != 7 or not np.isfinite(more).all()):
        raise CaseError(f"each row of {SEGMENTS} needs a gen row, then PC1 to QC2MAX", SEGMENTS)
    more = more.reshape(-1, 7)
    for row in rows_where(~np.isin(more[:, 0], np.arange(len(case.gen)) + 1)).tolist():
        raise CaseError(
            f"{SEGMENTS} row {row + 1}: no generator {more[row, 0]:g}", SEGMENTS, row + 1
        )
    gen = np.r_[np.arange(len(case.gen)), more[:, 0].astype(np.intp) - 1]
    return gen, np.vstack([case.gen[:, CAPABILITY], more[:, 1:]])


def reactive_range(case: CaseData, lines: tuple[Lines, Lines], pg: Floats) -> tuple[Floats, Floats]:
    """The least and the most Q that the curves alone allow each unit at this P."""
    least, most = np.full(len(case.gen), -np.inf), np.full(len(case.gen), np.inf)
    for limit, tighten, side in zip((least, most), (np.maximum, np.minimum), lines, strict=True):
        tighten.at(limit, side.gen, side.intercept + side.slope * pg[side.gen])
    return least, most


def _check_room(case: CaseData, lower: Lines, upper: Lines) -> None:
    """Some P must keep each line on the right side of the box, and of each opposite line."""
    pmin, pmax, qmin, qmax = (
        case.gen[:, c].copy() for c in (Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX)
    )
    of_unit = [
        scipy.sparse.csr_matrix(
            (np.ones(len(s.gen)), (np.arange(len(s.gen)), s.gen)), (len(s.gen), len(pmin))
        )
        for s in (lower, upper)
    ]
    low, high = (of_unit[0] @ of_unit[1].T).nonzero()
    for gen, room, slope in (  # room + slope * P >= 0
        (lower.gen, qmax[lower.gen] - lower.intercept, -lower.slope),
        (upper.gen, upper.intercept - qmin[upper.gen], upper.slope),
        (
            lower.gen[low],
            upper.intercept[high] - lower.intercept[low],
            upper.slope[high] - lower.slope[low],
        ),
    ):
        np.maximum.at(pmin, gen[slope > 0], -room[slope > 0] / slope[slope > 0])
        np.minimum.at(pmax, gen[slope < 0], -room[slope < 0] / slope[slope < 0])
        pmax[gen[(slope == 0) & (room < -1e-9)]] = -np.inf
    for row in rows_where((pmin > pmax + 1e-9) & case.gen_in_service).tolist():
        cause = "its capability curve leaves no room within its limits of P and Q"
        raise CaseError(f"gen row {row + 1}: {cause}", "gen", row + 1)


def linear_rows(case: CaseData) -> LinearRows | None:
    """A row that names a variable of the user's own, in a further column, has no limits."""
    given, width = case.extras.get("A", []), 2 * len(case.bus) + 2 * len(case.gen)
    matrix = scipy.sparse.csr_matrix(
        given if is_sparse(given) else as_matrix("A", given), dtype=float
    )
    if 0 in matrix.shape:
        return None
    if matrix.shape[1] < width:
        raise CaseError(
            f"A has {matrix.shape[1]} columns, but needs {width}: Va and Vm of {len(case.bus)} "
            f"buses, then Pg and Qg of {len(case.gen)} generators",
            "A",
        )
    lower, upper = (
        _column(case.extras.get(name, []), name, matrix.shape[0], "row of A", none)
        for name, none in (("l", -np.inf), ("u", np.inf))
    )
    _check_order("A", lower, upper, "l", "u")
    entries = matrix.tocoo()
    for row in entries.row[~np.isfinite(entries.data)].tolist():
        raise CaseError(f"A row {row + 1}: an entry is not a finite number", "A", row + 1)
    left_out = entries.row[(entries.col >= width) & (entries.data != 0)]
    lower[left_out], upper[left_out] = -np.inf, np.inf
    return LinearRows(matrix[:, :width], lower, upper)


def is_switched_on(case: CaseData, field: str) -> bool:
    """For "reserves" and "if", which are modelled only if they have a `status` of 1."""
    if (struct := case.extras.get(field)) is None:
        return False
    return isinstance(struct, Mapping) and bool(np.any(struct.get("status", 0)))


def reserves(case: CaseData) -> Reserves | None:
    if not is_switched_on(case, "reserves"):
        return None
    given, zones = case.extras["reserves"], reserve_zones(case)
    requirement = _column(given.get("req", []), "reserves.req", len(zones), "zone", np.nan)
    cost = np.where(zones.any(axis=0), reserve_column(case, "cost", 0.0), 0.0)
    quantity = reserve_column(case, "qty", np.inf)
    for name, is_bad in (
        ("req", ~np.isfinite(requirement)),
        ("cost", ~np.isfinite(cost)),
        ("qty", quantity < 0),
    ):
        for row in rows_where(is_bad).tolist():
            raise CaseError(
                f"reserves.{name} row {row + 1} is not a usable number", "reserves", row + 1
            )
    return Reserves(zones, requirement, cost, np.minimum(quantity, ten_minute_ramps(case)))


def reserve_zones(case: CaseData) -> Mask:
    """One zone may also be a column, which is how a flat list is saved."""
    zones, count = case.extras["reserves"].get("zones", []), len(case.gen)
    zones = as_matrix("reserves.zones", zones.toarray() if is_sparse(zones) else zones) != 0
    zones = zones.T if zones.shape == (count, 1) else zones
    if zones.shape[1] != count:
        raise CaseError(
            f"reserves.zones has {zones.shape[1]} columns, but gen has {count} rows", "reserves"
        )
    return zones


def reserve_column(case: CaseData, name: str, default: float) -> Floats:
    """`cost` or `qty` for each generator, although the case may list only those in a zone."""
    values, column = np.full(len(case.gen), default), case.extras["reserves"].get(name, [])
    column = as_matrix(f"reserves.{name}", column.toarray() if is_sparse(column) else column)
    rows = slice(None) if column.size == len(values) else reserve_zones(case).any(axis=0)
    values[rows] = _column(
        column, f"reserves.{name}", len(values[rows]), "generator in a zone", default
    )
    return values


def ten_minute_ramps(case: CaseData) -> Floats:
    return np.where(case.gen[:, RAMP_10] > 0, case.gen[:, RAMP_10], np.inf)


def interfaces(case: CaseData) -> Interfaces | None:
    if not is_switched_on(case, "if"):
        return None
    entries, limits = (
        _table(case.extras["if"], name, width) for name, width in (("map", 2), ("lims", 3))
    )
    numbers, lower, upper = limits.T.copy()
    _check_order("if.lims", lower, upper, "the lower limit", "the upper")
    for row in rows_where(
        ~np.isin(np.abs(entries[:, 1]), np.arange(len(case.branch)) + 1)
    ).tolist():
        raise CaseError(
            f"if.map row {row + 1}: {case.name} has no branch {entries[row, 1]:g}", "if", row + 1
        )
    for row in rows_where(~np.isin(numbers, entries[:, 0])).tolist():
        raise CaseError(
            f"if.lims row {row + 1}: if.map has no interface {numbers[row]:g}", "if", row + 1
        )
    member, entry = (numbers[:, None] == entries[:, 0]).nonzero()
    return Interfaces(
        numbers.astype(np.intp), lower, upper, member, entries[entry, 1].astype(np.intp)
    )


def _table(struct: Mapping[str, Any], name: str, width: int) -> Floats:
    table = as_matrix(f"if.{name}", struct.get(name, []))
    if table.shape[1] < width:
        raise CaseError(f"if.{name} has {table.shape[1]} columns, but needs {width}", "if")
    return table[:, :width]


def _column(given: Any, name: str, count: int, each: str, default: float) -> Floats:
    values = as_matrix(name, given.toarray() if is_sparse(given) else given).flatten()
    if len(values) not in (0, count):
        raise CaseError(
            f"{name} has {len(values)} values, but needs {count}: one for each {each}", name
        )
    for row in rows_where(np.isnan(values)).tolist():
        raise CaseError(f"{name} row {row + 1} is not a number", name, row + 1)
    return values if len(values) else np.full(count, default)


def _check_order(table: str, lower: Floats, upper: Floats, low: str, high: str) -> None:
    for row in rows_where(~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)).tolist():
        cause = f"{low} ({lower[row]:g}) is above {high} ({upper[row]:g}), or nothing lies between"
        raise CaseError(f"{table} row {row + 1}: {cause}", table, row + 1)
