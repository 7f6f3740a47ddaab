"""The charts of schedules, with few enough numbers for a page. `assets/schedule.js` draws them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from mopf._typing import Floats, Ints
from mopf.report.series import intervals_of, listed
from mopf.schedules.schedule import Schedule
from mopf.step_tables.charts import (
    Chart,
    charge_chart,
    dispatch_chart,
    generator_groups,
    price_chart,
)


def charts_of(days: Sequence[Schedule]) -> dict[str, Any]:
    """Each kind of chart, as it is for each of `days`, which have the same steps."""
    hours, groups = days[0].hours, generator_groups(days)
    starts, axis = intervals_of(days[0])
    each = ((dispatch_chart(day, groups), charge_chart(day), price_chart(day)) for day in days)
    packed = ([_packed(chart, hours, starts) for chart in own if chart] for own in each)
    edges = np.r_[0, hours.cumsum()][np.r_[starts, len(hours)]]
    return {**axis, "edges": edges.tolist(), "charts": list(zip(*packed, strict=True))}


def _packed(chart: Chart, hours: Floats, starts: Ints) -> dict[str, Any]:
    def thinned(values: Floats) -> list[float | None]:
        if chart.at_edges:
            return listed(values[np.r_[starts, len(hours)]])
        return listed(np.add.reduceat(hours * values, starts) / np.add.reduceat(hours, starts))

    band = chart.band
    return {
        "title": chart.title,
        "unit": chart.unit,
        "atEdges": chart.at_edges,
        "lines": [{"name": name, "values": thinned(x)} for name, x in chart.lines.items()],
        "areas": [{"name": name, "colour": k, "values": thinned(x)} for name, k, x in chart.areas],
        "band": band and {"name": band[0], "low": thinned(band[1]), "high": thinned(band[2])},
    }
