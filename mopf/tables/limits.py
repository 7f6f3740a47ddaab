"""The limits that bind at an optimum, and the optima of several starts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mopf.case import Case
from mopf.indices import Limit
from mopf.results.operating import UNITS
from mopf.results.point import OperatingPoint
from mopf.results.prices import LIMITS, BindingLimit, Multipliers
from mopf.tables.labels import (
    element_labels,
    limited_row,
)
from mopf.tables.table import Column, Table, finite, number_column, row_numbers, text_column


def binding_columns(point: OperatingPoint) -> tuple[Column, ...]:
    return limit_columns(point.case, getattr(point, "binding", ()), getattr(point, "_unit", ""))


def limit_columns(case: Case, binding: Sequence[BindingLimit], unit: str) -> tuple[Column, ...]:
    multipliers = number_column("multiplier", [limit.multiplier for limit in binding])
    return (
        text_column("where", [limit.where for limit in binding]),
        text_column("kind", [limit.kind for limit in binding]),
        Column("element", np.array([limit.element for limit in binding], dtype=np.intp)),
        number_column("limit", [limit.limit for limit in binding]),
        text_column("unit", [limit.unit for limit in binding]),
        replace(multipliers, shown_unit=unit and f"{unit} per limit unit"),
        *element_labels(case, [limited_row(case, limit) for limit in binding]),
    )


def index_limit_columns(point: OperatingPoint) -> tuple[Column, ...]:
    limits = getattr(point, "limits", ())
    ends = [x.limit._range if isinstance(x.limit, Limit) else (np.nan, np.nan) for x in limits]
    lower, upper = finite(np.reshape(ends, (-1, 2))).T
    return (
        text_column("limit", [str(ended.limit) for ended in limits]),
        number_column("value", [ended.value for ended in limits]),
        text_column("unit", [ended.limit.index.unit for ended in limits]),
        number_column("multiplier", [ended.multiplier for ended in limits]),
        number_column("rho", [ended.rho for ended in limits]),
        number_column("rho_multiplier", [ended.rho_multiplier for ended in limits]),
        Column("value_min", lower),
        Column("value_max", upper),
    )


def optimum_columns(point: OperatingPoint) -> tuple[Column, ...]:
    """No rows after a single start, which says nothing of other optima."""
    optima = getattr(point, "_optima", ())
    objectives = np.array([one.objective for one in optima], float)
    return (
        row_numbers("optimum", len(optima)),
        number_column("objective", objectives.tolist()),
        Column("worse_by", np.abs(objectives - objectives[:1])),
        Column("count", np.array([one.count for one in optima], int)),
        Column("first_start", np.array([one.starts[0] for one in optima], int)),
    )


def multiplier_table(multipliers: Multipliers) -> Table:
    """A row for each array that is not all zero."""
    arrays = multipliers._nonzero
    units = [
        LIMITS[q][3] if (q := kind.rpartition("_")[0]) in LIMITS else UNITS[q] for kind in arrays
    ]
    units = ["unit of rating" if unit == "MVA" else unit.removesuffix("s") for unit in units]
    columns = (
        text_column("array", [*arrays]),
        Column("not zero", np.array([np.count_nonzero(x) for x in arrays.values()], np.intp)),
        Column("of", np.array([len(x) for x in arrays.values()], np.intp)),
        number_column("largest", [x.max() for x in arrays.values()]),
        text_column("per", units),
        text_column("at", [f"{kind}[{x.argmax()}]" for kind, x in arrays.items()]),
    )
    return Table("arrays", columns)
