"""A schedule: its stacked dispatch, state of charge and prices."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from mopf._typing import Floats
from mopf.errors import CaseError
from mopf.plots.profiles import bus_prices
from mopf.plots.steps import mark_times, times_of
from mopf.plots.style import AMBER, BLUE, GREEN, finish, label, new_axes
from mopf.results.point import OperatingPoint
from mopf.schedules.schedule import Schedule
from mopf.step_tables.charts import (
    Chart,
    charge_chart,
    dispatch_chart,
    generator_groups,
    price_chart,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

AREAS = ("#b8c4d0", "#8296ab", "#4f94cd", "#a5d0ee", "#b08fd0", "#e58f86", "#f3cd5f", "#e39a3b")
LINES = (BLUE, GREEN, AMBER, "#7a4fa3")
INK = "#1c2733"


def stacked_dispatch(day: Schedule, ax: Axes | None = None) -> Axes:
    """Generators and storage, stacked, against the load. Charging is below zero.

    Of more than eight generators, the six that move most are shown, over the sums of the others.
    """
    return _draw(_checked(day), dispatch_chart(day, generator_groups([day])), ax)


def state_of_charge(day: Schedule, ax: Axes | None = None) -> Axes:
    """The energy of each storage unit, as a share of its rating. Over four give their range."""
    if (chart := charge_chart(_checked(day))) is None:
        raise CaseError(f"{day.case.name} has no storage in service with a finite energy rating")
    ax = _draw(day, chart, ax)
    ax.set_ylim(-3, 103)
    return ax


def prices(day: Schedule | OperatingPoint, ax: Axes | None = None) -> Axes:
    """Of a result, the price at each bus; beyond 500 buses, the highest comes first.

    Of a schedule, the range of the buses' prices over time, their mean by load, and the value of
    stored energy.
    """
    if isinstance(day, OperatingPoint):
        return bus_prices(day, ax)
    if not isinstance(day, Schedule):
        raise CaseError(f"this plot needs a Schedule or a Result, not {type(day).__name__}")
    return _draw(day, price_chart(day), ax)


def _checked(day: Schedule) -> Schedule:
    if not isinstance(day, Schedule):
        raise CaseError(f"this plot needs a Schedule, not {type(day).__name__}")
    return day


def _draw(day: Schedule, chart: Chart, ax: Axes | None) -> Axes:
    ax, (edges, across) = ax or new_axes(), _edges(day)
    filled: dict[str, Any] = {"step": None if chart.at_edges else "post", "linewidth": 0}

    def at_edges(values: Floats) -> Floats:
        return values if chart.at_edges else np.r_[values, values[-1]]

    ends, named = np.zeros((2, len(edges))), set()
    for name, colour, values in chart.areas:
        end, shade = ends[int(values.sum() < 0)], GREEN if colour is None else AREAS[colour]
        words = None if colour in named else label(name)
        ax.fill_between(edges, end, end + at_edges(values), color=shade, label=words, **filled)
        end += at_edges(values)
        named.add(colour)
    if chart.band:
        name, low, high = chart.band
        ax.fill_between(
            edges, at_edges(low), at_edges(high), color=BLUE, alpha=0.2, label=name, **filled
        )
    style = "default" if chart.at_edges else "steps-post"
    for shade, (name, values) in zip(
        [INK] if chart.areas else LINES, chart.lines.items(), strict=False
    ):
        ax.plot(edges, at_edges(values), color=shade, drawstyle=style, label=name, linewidth=1.5)
    ax.margins(x=0)
    mark_times(ax, across, with_date=False)  # which would be that of the end, often the next day
    return finish(ax, across, label(chart.quantity, chart.unit))


def _edges(day: Schedule) -> tuple[Any, str]:
    """When the first step starts and each ends, so that an area is an energy."""
    (times, across), hours = times_of(day), np.r_[0, day.hours.cumsum()]
    if across != "time":
        return hours, "hours"
    return times[0] + np.rint(3600 * hours).astype("timedelta64[s]"), across
