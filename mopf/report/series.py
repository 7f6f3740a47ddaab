"""The charts of many steps, with few enough numbers for a page. `assets/series.js` draws them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case.time_steps import are_stamps
from mopf.stacked.stacked import Stacked
from mopf.step_tables.overview import duration_curve, label_texts
from mopf.tables import Column, Table

MOST_INTERVALS = 400  # about one for each two pixels; a leap year has one for each day
DURATION_POINTS = 200
CHARTS = {
    "Objective": ("objective",),
    "Load": ("load",),
    "Load shed": ("shed",),
    "Prices": ("lmp_max", "lmp_min"),
    "Loss": ("loss",),
    "Voltages": ("vm_max", "vm_min"),
    "Highest loading": ("max_of_rating",),
}


def series_of(stacked: Stacked, steps: Table, shown: list[str]) -> dict[str, Any]:
    """`shown` names the columns of `steps` to draw. Each interval keeps its extremes."""
    starts, axis = intervals_of(stacked)
    is_missing = np.isnan(steps["load"])
    return {
        **axis,
        "failed": np.add.reduceat(is_missing.astype(np.intp), starts).tolist(),
        "charts": [
            {
                "title": title,
                "unit": columns[0].unit,
                "lines": [_line(column, stacked.hours, starts) for column in columns],
            }
            for title, columns in _charts(steps, shown)
        ],
    }


def intervals_of(stacked: Stacked) -> tuple[Ints, dict[str, Any]]:
    """The first step of each interval, and what the page needs for its axis of time."""
    stride = _stride(stacked.hours)
    starts = np.arange(0, len(stacked), stride)
    return starts, {
        "stride": stride,
        "count": len(stacked),
        "timed": are_stamps(stacked.labels),
        "hours": float(stacked.hours.sum()),
        "labels": label_texts(stacked, starts),
    }


def _charts(steps: Table, shown: list[str]) -> Iterator[tuple[str, list[Column]]]:
    usual = {name for names in CHARTS.values() for name in names} | {"generation"}
    others = {name.capitalize(): (name,) for name in shown if name not in usual}
    for title, names in {**CHARTS, **others}.items():
        if names[0] in shown:
            yield title, [*map(steps.column, names)]


def _stride(hours: Floats) -> int:
    """Whole days, or an even share of one: the means of any other would beat with the day."""
    least = math.ceil(len(hours) / MOST_INTERVALS)
    day = max(round(24 / float(np.median(hours))), 1)
    if least > day:
        return day * math.ceil(least / day)
    return next((n for n in range(least, 2 * least + 1) if day % n == 0), least)


def _line(column: Column, hours: Floats, starts: Ints) -> dict[str, Any]:
    values = column.values
    weights = hours * ~np.isnan(values)
    time = np.add.reduceat(weights, starts)
    mean = np.add.reduceat(weights * np.nan_to_num(values), starts) / np.where(time, time, np.nan)
    ranked, reached = duration_curve(values, hours)
    marks = np.linspace(0, reached[-1], DURATION_POINTS)
    kept = slice(None) if len(ranked) <= DURATION_POINTS else np.unique(reached.searchsorted(marks))
    return {
        "name": column.name,
        "low": listed(np.fmin.reduceat(values, starts)),
        "mean": listed(mean),
        "high": listed(np.fmax.reduceat(values, starts)),
        "ranked": listed(ranked[kept]),
        "reached": listed(reached[kept]),
    }


def listed(values: Floats) -> list[float | None]:
    return [float(f"{x:.7g}") if math.isfinite(x) else None for x in values.tolist()]
