"""The operating constraints in a result: what they are called, and what loosening them means."""

from __future__ import annotations

from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import CAPABILITY, Gen
from mopf.case.mat_writer import is_sparse
from mopf.case.operating import SEGMENTS, curve_segments, ten_minute_ramps

UNITS = {
    "capability": "Mvar",
    "linear": "",
    "reserve": "MW",
    "requirement": "MW",
    "interface": "MW",
}


def element_of(case: Case, name: str, owner: int) -> tuple[int, str]:
    """The number, and the words, for a row from 0 of the multipliers of an operating constraint."""
    if name == "interface":
        assert case._interfaces
        return (number := int(case._interfaces.numbers[owner])), f"interface {number}"
    return owner + 1, f"row {owner + 1} of A" if name == "linear" else f"reserve zone {owner + 1}"


def operating_limits(case: Case, name: str, pg: Floats) -> tuple[Floats, Floats]:
    """The lower and upper limit of each owner. Those of a capability curve are at these outputs."""
    if name == "reserve":
        most = case._reserves.most if case._reserves else ten_minute_ramps(case)
        is_fixed = case.gen[:, Gen.PMAX] == case.gen[:, Gen.PMIN]
        return np.zeros(len(most)), np.where(is_fixed, 0, most)
    rows = case._operating_rows[name]
    if name != "capability":
        return rows.lower, rows.upper
    rise = -rows.entries[0].coefficient * pg[rows.owner]
    lower, upper = np.full((2, rows.owners), [[-np.inf], [np.inf]])
    np.maximum.at(lower, rows.owner, rows.lower + rise)
    np.minimum.at(upper, rows.owner, rows.upper + rise)
    return lower, upper


def loosened(case: Case, kind: str, elements: Any, old: Floats, new: Floats) -> Case:
    """The case with these limits, of a kind such as "interface_max", moved from `old` to `new`."""
    name, side = kind.rsplit("_", 1)
    extras, rows = dict(case.extras), np.asarray(elements) - 1
    if name == "capability":
        gen, segments = curve_segments(case)
        change = np.bincount(rows, new - old, len(case.gen))[gen]
        segments[:, [2, 4] if side == "min" else [3, 5]] += change[:, None]
        table = case.gen.copy()
        table[:, CAPABILITY] = segments[: len(table)]
        if SEGMENTS in extras:
            extras[SEGMENTS] = np.column_stack([gen + 1, segments])[len(table) :]
        return case.replace(gen=table, extras=extras)
    if name == "linear":
        field = "l" if side == "min" else "u"
        extras[field] = _changed(extras[field], rows, new)
    elif name == "requirement":
        extras["reserves"] = {
            **extras["reserves"],
            "req": _changed(extras["reserves"]["req"], rows, new),
        }
    else:
        limits = np.array(extras["if"]["lims"], dtype=float, ndmin=2)
        for number, value in zip(elements, new, strict=True):
            at, column = limits[:, 0] == number, 1 if side == "min" else 2
            limits[at, column] = (np.minimum if side == "min" else np.maximum)(
                limits[at, column], value
            )
        extras["if"] = {**extras["if"], "lims": limits}
    return case.replace(extras=extras)


def _changed(column: Any, rows: Any, new: Floats) -> Floats:
    values = np.array(column.toarray() if is_sparse(column) else column, dtype=float).reshape(-1, 1)
    values[rows, 0] = new
    return values
