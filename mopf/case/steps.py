"""A case over many steps: its own tables, and the columns of them that change."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case.case import Case
from mopf.case.columns import Bus, Curve, Gen

COLUMNS = {
    "pd": ("bus", Bus.PD),
    "qd": ("bus", Bus.QD),
    "pg_min": ("gen", Gen.PMIN),
    "pg_max": ("gen", Gen.PMAX),
}
BLOCK = 1024  # steps at a time, so that no profile is copied whole
LOADS = ("load_scale", "pd", "qd")


class Series(NamedTuple):
    """`values` has a row for each step, and a column for each of `rows` or one for them all."""

    rows: Ints
    values: Floats


@dataclass(frozen=True, eq=False)
class Steps:
    """`series` is by the argument of `Profiles`, checked, and `labels` are time stamps, if any.

    A generator with a `linear_cost` has a polynomial cost with a linear coefficient in `case`.
    """

    case: Case
    hours: Floats
    series: Mapping[str, Series]
    labels: Any = None

    def __len__(self) -> int:
        return len(self.hours)

    def __getitem__(self, which: slice | Ints) -> Steps:
        series = {name: Series(rows, values[which]) for name, (rows, values) in self.series.items()}
        labels = None if self.labels is None else self.labels[which]
        return Steps(self.case, self.hours[which], series, labels)

    def table(self, name: str) -> Floats:
        """One of COLUMNS, with a row for each step. Loads are scaled."""
        table, column = COLUMNS[name]
        values = np.tile(getattr(self.case, table)[:, column], (len(self), 1))
        if given := self.series.get(name):
            values[:, given.rows] = given.values
        if table == "bus" and (scale := self.series.get("load_scale")):
            everywhere = np.array_equal(scale.rows, np.arange(values.shape[1]))
            values[:, slice(None) if everywhere else scale.rows] *= scale.values
        return values

    def case_at(self, step: int) -> Case:
        one, case = self[step : step + 1], self.case
        tables: dict[str, Floats] = {}
        for name, (table, column) in COLUMNS.items():
            if name in self.series or (table == "bus" and "load_scale" in self.series):
                tables.setdefault(table, getattr(case, table).copy())[:, column] = one.table(name)
        if costs := one.series.get("linear_cost"):
            tables["gencost"] = gencost = case.gencost.copy()
            column = Curve.DATA + gencost[costs.rows, Curve.COUNT].astype(np.intp) - 2
            gencost[costs.rows, column] = costs.values[0]
        return case._with_valid(**tables)

    def name_of(self, step: int) -> str:
        """Such as "step 3", or "step 3 (2025-01-01 03:00:00)"."""
        return f"step {step}" + ("" if self.labels is None else f" ({self.labels[step]})")

    def envelope(self) -> Case:
        """The case with the widest limits of any step, the mean load, and costs of usual size."""
        values = {name: _summary(name, table) for name, (_, table) in self.series.items()}
        return self.with_one_step(**values)

    def with_one_step(self, **values: Floats) -> Case:
        """The case in which each series has these values."""
        series = {name: Series(self.series[name].rows, row[None]) for name, row in values.items()}
        return replace(self[:1], series=series).case_at(0)


def _summary(name: str, table: Floats) -> Floats:
    if name == "linear_cost":
        blocks = (table[k : k + BLOCK] for k in range(0, len(table), BLOCK))
        return np.asarray(sum(np.abs(block).sum(axis=0) for block in blocks)) / len(table)
    return table.min(0) if name == "pg_min" else table.max(0) if name == "pg_max" else table.mean(0)
