"""What the charts of a schedule show, for the plots and the page alike, on a grid of any size.

Of more than eight generators, the six that move most are drawn, over the sums of the steady ones
and of the others. More than four storage units are drawn as a whole, with their range.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mopf._numbers import price_unit
from mopf._typing import Floats, Ints
from mopf.case.columns import Storage
from mopf.case.elements import names_of
from mopf.schedules.schedule import Schedule
from mopf.step_tables.schedules import delivered, drawn

MOST_AREAS = 8  # of generators: more colours are hard to tell apart
MOST_LINES = 4
LONGEST_NAME = 24  # characters, for a legend
NEGLIGIBLE = 5e-3  # MW that would show as 0.00
STEADY_SHARE = 0.02  # of its output: a unit that moves less looks flat


class Chart(NamedTuple):
    """`areas` are stacked in their order, each with its number among the generators' colours, or
    None for storage. `band` is a range. Values hold during each step, but with `at_edges` they are
    at the start and at each step's end."""

    title: str
    quantity: str
    unit: str
    lines: dict[str, Floats]
    areas: Sequence[tuple[str, int | None, Floats]] = ()
    band: tuple[str, Floats, Floats] | None = None
    at_edges: bool = False


def generator_groups(days: Sequence[Schedule]) -> list[tuple[str, Ints]]:
    """The same for all of `days`, the steadiest first. Of many units, those that move most stand
    alone, and the others are joined."""
    size = np.max([np.abs(day.pg).max(axis=0) for day in days], axis=0)
    swing = np.max([np.ptp(day.pg, axis=0) for day in days], axis=0)
    running, names = np.flatnonzero(size > NEGLIGIBLE), names_of(days[0].case, "gen")
    alone, groups = running[np.argsort(swing[running] / size[running], kind="stable")], []
    if len(running) > MOST_AREAS:
        others, alone = np.split(
            running[np.argsort(swing[running], kind="stable")], [2 - MOST_AREAS]
        )
        is_steady = swing[others] <= STEADY_SHARE * size[others]
        for word, rows in (("steady", others[is_steady]), ("other", others[~is_steady])):
            groups += [(f"{len(rows)} {word} unit{'s' * (len(rows) > 1)}", rows)] * bool(len(rows))
    for row in alone.tolist():
        name = names[row][:LONGEST_NAME] if names else ""
        groups.append((name or f"generator {row + 1}", np.array([row])))
    return groups


def dispatch_chart(day: Schedule, groups: Sequence[tuple[str, Ints]]) -> Chart:
    """What is drawn from the grid, by storage or a dispatchable load, is below zero."""
    areas: list[tuple[str, int | None, Floats]] = []
    for colour, (name, rows) in enumerate(groups):
        output = day.pg[:, rows]
        areas.append((name, colour, np.maximum(output, 0).sum(axis=1)))
        if output.min() < -NEGLIGIBLE:
            areas.append((name, colour, np.minimum(output, 0).sum(axis=1)))
    if day.ps.size:
        areas += [("storage", None, delivered(day)), ("storage", None, -drawn(day))]
    return Chart("Dispatch", "power", "MW", {"load": day.pd.sum(axis=1)}, areas)


def charge_chart(day: Schedule) -> Chart | None:
    """Of the units in service with a finite rating, if any. Many give their whole and range."""
    units = day.case.storage
    rating = units[:, Storage.ENERGY_RATING]
    rows = np.flatnonzero((units[:, Storage.STATUS] > 0) & (rating > 0) & np.isfinite(rating))
    if not len(rows):
        return None
    energy = np.vstack([units[:, Storage.ENERGY], day.energy])[:, rows]
    share = 100 * energy / rating[rows]
    chart = Chart("State of charge", "state of charge", "%", {}, at_edges=True)
    if len(rows) <= MOST_LINES:
        names = (f"storage {row + 1} (bus {units[row, Storage.BUS]:.0f})" for row in rows)
        return chart._replace(lines=dict(zip(names, share.T, strict=True)))
    return chart._replace(
        lines={f"all {len(rows)} units": 100 * energy.sum(axis=1) / rating[rows].sum()},
        band=("emptiest to fullest", share.min(axis=1), share.max(axis=1)),
    )


def price_chart(day: Schedule) -> Chart:
    """In a step without load, the mean is over the buses that are energised."""
    is_live = day.vm != 0
    weights = np.maximum(day.pd, 0) * is_live
    weights = np.where(weights.any(axis=1, keepdims=True), weights, is_live)
    lines = {"mean by load": np.average(day.lmp, axis=1, weights=weights)}
    if (running := day.case.storage[:, Storage.STATUS] > 0).any():
        name = "stored energy" + ", mean" * int(running.sum() > 1)
        lines[name] = day.energy_price[:, running].mean(axis=1)
    live = np.where(is_live, day.lmp, np.nan)
    band = ("all buses", np.nanmin(live, axis=1), np.nanmax(live, axis=1))
    return Chart("Prices", "price", price_unit(day._objective_unit), lines, band=band)
