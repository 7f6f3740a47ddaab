"""A row for each step, the steps that failed, and totals over time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from mopf._numbers import price_unit
from mopf._typing import Floats, Ints
from mopf.batches.batch import Batch
from mopf.indices import Index, Loss
from mopf.schedules.schedule import Schedule
from mopf.stacked.stacked import Stacked
from mopf.step_tables.elements import of_rating
from mopf.step_tables.parts import Part, parts_of
from mopf.step_tables.schedules import delivered, drawn
from mopf.tables import Column, Table, number_column, text_column

# The unit and the decimals of each figure of a step.
FIGURES = {
    "objective": ("", None),
    "load": ("MW", 2),
    "generation": ("MW", 2),
    "loss": ("MW", 3),
    "shed": ("MW", 2),
    "lmp_min": ("", None),
    "lmp_max": ("", None),
    "vm_min": ("pu", 4),
    "vm_max": ("pu", 4),
    "max_of_rating": ("%", 1),
}
OVER_TIME = {"$/h": "$", "t/h": "t", "MW": "MWh", "Mvar": "Mvarh"}


def step_table(stacked: Stacked, indices: Sequence[Index] = ()) -> Table:
    """The figures are NaN where a step is not done. `load` is what is served."""
    indices = [index for index in indices if type(index) is not Loss]
    values = np.full((len(FIGURES) + len(indices) + 2 * len(stacked._limits), len(stacked)), np.nan)
    for part in parts_of(stacked):
        values[:, part.numbers[part.done]] = np.array(_figures(part, indices))[:, part.done]
    headings = [(name, *shown) for name, shown in FIGURES.items()]
    headings += [(index.name, index.unit, None) for index in indices]
    for k, limit in enumerate(stacked._limits, 1):
        headings += [(f"limit {k} {limit.index.name}", limit.index.unit, None)]
        headings += [(f"limit {k} multiplier", "", None)]
    units = _units_of_objective(stacked)
    figures = [
        Column(name, own, units.get(name, unit), decimals, usual=0 if name == "shed" else None)
        for (name, unit, decimals), own in zip(headings, values, strict=True)
    ]
    columns = [
        Column("step", np.arange(len(stacked))),
        Column("hours", stacked.hours, "h", usual=1),
    ]
    if isinstance(stacked, Batch):
        columns.append(Column("status", stacked.status.astype(object)))
        figures.append(Column("iterations", stacked.iterations))
    if isinstance(stacked, Schedule) and stacked.ps.size:
        figures += [
            Column("into_storage", drawn(stacked), "MW", 2),
            Column("from_storage", delivered(stacked), "MW", 2),
            Column("stored", stacked.energy.sum(axis=1), "MWh", 2),
        ]
    return Table("steps", (*columns, *figures))


def _figures(part: Part, indices: Sequence[Index]) -> list[Floats]:
    dark = np.where(part.vm == 0, np.nan, 0)
    extremes = (np.fmin.reduce, np.fmax.reduce)
    limits = np.stack([part.limit_values.T, part.limit_multipliers.T], 1)
    return [
        part.objective,
        part.pd.sum(axis=1),
        part.pg.sum(axis=1),
        part._values(Loss()),
        part.shed.sum(axis=1),
        *(extreme(table + dark, axis=1) for table in (part.lmp, part.vm) for extreme in extremes),
        np.fmax.reduce(of_rating(part, part.loading), axis=1, initial=np.nan),
        *map(part._values, indices),
        *limits.reshape(-1, len(part)),
    ]


def _units_of_objective(stacked: Stacked) -> dict[str, str]:
    unit = stacked._objective_unit
    price = price_unit(unit)
    return {"objective": unit, "lmp_min": price, "lmp_max": price}


def unit_of_array(stacked: Stacked, name: str) -> str:
    units = _units_of_objective(stacked)
    price = units["lmp_min"]
    for unit, names in (
        (units["objective"], ["objective"]),
        (price, ["lmp", "reserve_price", "energy_price"]),
        (price_unit(units["objective"], "Mvar"), ["lmp_q"]),
        ("MW", ["pg", "pd", "pf", "pt", "shed", "reserve", "dc_pf", "ps", "charge", "discharge"]),
        ("MWh", ["energy"]),
        ("Mvar", ["qg", "qd", "qf", "qt", "shunt", "var_added", "dc_qf", "dc_qt", "qs"]),
        ("pu", ["vm", "tap"]),
        ("degrees", ["va", "shift"]),
    ):
        if name in names:
            return unit
    return ""


def totals_table(steps: Table, names: Sequence[str]) -> Table:
    """Of these columns of `step_table`, over the steps that are done. A rate has a `total`."""
    done = ~np.isnan(steps["load"])
    columns = [x for x in map(steps.take(done).column, names) if done.any() and x.is_informative]
    hours = steps["hours"][done]
    sums = [hours @ column.values for column in columns]
    totals = [x if one.unit in OVER_TIME else None for x, one in zip(sums, columns, strict=True)]
    return Table(
        "totals",
        (
            text_column("quantity", [column.name for column in columns]),
            number_column("lowest", [column.values.min() for column in columns]),
            number_column("mean", [x / hours.sum() for x in sums]),
            number_column("highest", [column.values.max() for column in columns]),
            text_column("unit", [column.unit for column in columns]),
            number_column("total", totals),
            text_column("total_unit", [OVER_TIME.get(column.unit, "") for column in columns]),
        ),
    )


def summed_up(steps: Table) -> Table:
    """The totals of every figure but those that repeat another."""
    cost = steps.column("cost").values if "cost" in (x.name for x in steps.columns) else None
    left_out = {"step", "time", "hours", "status", "iterations"}
    if cost is not None and np.allclose(cost, steps["objective"], rtol=1e-12, equal_nan=True):
        left_out.add("cost")
    return totals_table(steps, [x.name for x in steps.columns if x.name not in left_out])


def failure_table(stacked: Stacked) -> Table:
    """The steps that failed. Those that were never finished are not among them."""
    errors = stacked.errors if isinstance(stacked, Batch) else {}
    steps = np.array(list(errors), dtype=np.intp)
    status = stacked.status[steps].tolist() if errors else []
    causes = text_column("cause", [str(error) for error in errors.values()])
    return Table("failures", (Column("step", steps), text_column("status", status), causes))


def label_texts(stacked: Stacked, steps: Ints) -> list[str]:
    """Such as "2025-06-01 10:00", or the step's number if the profiles have no labels."""
    distinct, places = np.unique(steps, return_inverse=True)
    labels = distinct if stacked.labels is None else stacked.labels[distinct]
    if isinstance(labels, np.ndarray) and labels.dtype.kind == "M":
        labels = labels.astype("datetime64[s]").tolist()
    return np.array([*map(_label_text, labels)], dtype=object)[places].tolist()


def _label_text(label: Any) -> str:
    if isinstance(label, datetime):
        return label.isoformat(" ", "seconds" if label.second else "minutes")
    return f"{label:.10g}" if isinstance(label, float) else str(label)


def with_time(stacked: Stacked, table: Table) -> Table:
    """With the labels as text after the column of steps, if there are both."""
    first, *others = table.columns
    if stacked.labels is None or first.name != "step":
        return table
    times = text_column("time", label_texts(stacked, first.values))
    return replace(table, columns=(first, times, *others))


def duration_curve(values: Floats, hours: Floats) -> tuple[Floats, Floats]:
    """The values from the highest down, and the hours for which each is reached or exceeded."""
    known = np.flatnonzero(~np.isnan(values))
    order = known[np.argsort(-values[known], kind="stable")]
    return values[order], hours[order].cumsum()
