"""Many steps: series over time, duration curves, and how often each limit binds."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from mopf._typing import Floats
from mopf.case.elements import NOUNS, by_row
from mopf.case.time_steps import are_stamps
from mopf.errors import CaseError
from mopf.expressions.arguments import as_index
from mopf.indices import Index
from mopf.plots.style import AMBER, BLUE, GREEN, GREY, RED, finish, label, new_axes
from mopf.results.prices import element_number
from mopf.stacked.chunk import OF_A_RESULT
from mopf.stacked.stacked import TABLES, Stacked
from mopf.step_tables.binding import binding_frequency
from mopf.step_tables.overview import duration_curve, step_table, unit_of_array
from mopf.step_tables.parts import done_steps, parts_of
from mopf.tables import Column

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = (BLUE, AMBER, GREEN, "#7a4fa3", GREY, "#1c2733")
MARKED_STEPS = 100  # beyond so many, only a step without a solved neighbour has a dot


def series(
    batch: Stacked,
    quantity: str | Index = "objective",
    ax: Axes | None = None,
    *,
    elements: Iterable[Any] | None = None,
) -> Axes:
    """An index, a column of `batch.to_pandas()` or an array such as "lmp", in each step.

    An array has a line for each of `elements`. Without them, more than six rows give their highest,
    mean and lowest. Steps that were not solved are red.
    """
    lines, name = _lines(batch, quantity, elements)
    ax, (times, across) = ax or new_axes(), times_of(batch)
    missing = ~done_steps(batch)
    alone = np.r_[True, missing[:-1]] & np.r_[missing[1:], True]
    dots = {"marker": "o", "markersize": 2.5, "markevery": alone | (len(batch) <= MARKED_STEPS)}
    width = 1.4 if len(batch) <= 10 * MARKED_STEPS else 0.5
    for k, (line, values) in enumerate(lines.items()):
        ax.plot(times, values, color=COLOURS[k % len(COLOURS)], label=line, lw=width, **dots)
    if missing.any():
        words, upright = f"{missing.sum()} not solved", ax.get_xaxis_transform()
        ax.vlines(times[missing], 0, 1, RED, transform=upright, alpha=0.4, label=words, zorder=1)
    mark_times(ax, across)
    return finish(ax, across, name)


def duration(
    batch: Stacked,
    quantity: str | Index = "load",
    ax: Axes | None = None,
    *,
    elements: Iterable[Any] | None = None,
) -> Axes:
    """The duration curve of what `series` draws: for how many hours each value is reached."""
    lines, name = _lines(batch, quantity, elements)
    ax = ax or new_axes()
    for k, (line, values) in enumerate(lines.items()):
        ranked, reached = duration_curve(values, batch.hours)
        colour = COLOURS[k % len(COLOURS)]
        ax.step(
            np.r_[0, reached][: 2 * len(ranked)],
            np.r_[ranked[:1], ranked],
            color=colour,
            label=line,
        )
    missing = batch.hours[~done_steps(batch)].sum()
    return finish(ax, "hours at or above" + f" ({missing:g} h not solved)" * bool(missing), name)


def binding(batch: Stacked, ax: Axes | None = None, *, most: int = 15) -> Axes:
    """The share of the time solved in which each limit binds, for the `most` frequent."""
    _check(batch)
    if isinstance(most, bool) or not isinstance(most, int | np.integer) or most < 1:
        raise CaseError(f"most must be a whole number from 1 up, not {most!r}")
    table = binding_frequency(batch)
    top = table.take(slice(most))
    ax = ax or new_axes((7.0, 1.2 + 0.25 * max(len(top), 3)))
    names = [f"{where}: {kind}" for where, kind in zip(top["where"], top["kind"], strict=True)]
    ax.bar_label(ax.barh(names, top["share"], color=BLUE), fmt=" %.1f", fontsize="small")
    ax.set(xlim=(0, 100), ylim=(max(len(top), 1) - 0.4, -0.6))
    count = f", {len(top)} of {len(table)} limits" * (len(top) < len(table))
    finish(ax, f"binding [% of the time solved]{count}", "").grid(False)
    return ax


def _check(batch: Stacked) -> None:
    if not isinstance(batch, Stacked):
        raise CaseError(f"this plot needs a Batch or a Schedule, not {type(batch).__name__}")


def _lines(
    batch: Stacked, quantity: str | Index, elements: Iterable[Any] | None
) -> tuple[dict[str, Floats], str]:
    """The values by their words in the legend, and the label of their axis."""
    _check(batch)
    if isinstance(quantity, str) and quantity in OF_A_RESULT and batch._shape(quantity):
        return _of_array(batch, quantity, elements), label(quantity, unit_of_array(batch, quantity))
    if elements is not None:
        raise CaseError(f"elements are for an array such as 'lmp', not for {quantity!r}")
    columns = {} if isinstance(quantity, Index) else _figures(batch)
    if isinstance(quantity, str) and (column := columns.get(quantity)):
        return {"": column.values.astype(float)}, label(quantity, column.unit)
    try:
        index = as_index(quantity, "it")
    except CaseError as error:
        raise CaseError(
            f"there is no quantity {quantity!r}: use an index, an array such as 'lmp', "
            f"or one of {', '.join(columns)} ({error})"
        ) from None
    return {"": batch._values(index)}, label(index.name, index.unit)


def _figures(batch: Stacked) -> dict[str, Column]:
    return {x.name: x for x in step_table(batch).columns if not x.is_text}


def _of_array(batch: Stacked, name: str, elements: Iterable[Any] | None) -> dict[str, Floats]:
    case, table = batch.case, TABLES[name]
    rows = np.flatnonzero(getattr(case, f"{table}_in_service")).tolist()
    if elements is not None:
        is_one = isinstance(elements, str) or not isinstance(elements, Iterable)
        rows = list(
            by_row(case, table, dict.fromkeys([elements] if is_one else elements), "elements")
        )
    is_summed_up = elements is None and len(rows) > len(COLOURS)
    names = [f"{NOUNS[table]} {element_number(case, table, row)}" for row in rows]
    names = ["highest", "mean", "lowest"] if is_summed_up else names
    lines = np.full((len(names), len(batch)), np.nan)
    for part in parts_of(batch):
        values = getattr(part, name)[part.done][:, rows].T
        if is_summed_up:
            live = (part.vm[part.done][:, rows].T != 0) if table == "bus" else True
            values = np.where(live, values, np.nan)
            values = [summary(values, axis=0) for summary in (np.nanmax, np.nanmean, np.nanmin)]
        lines[:, part.numbers[part.done]] = values
    return dict(zip(names, lines, strict=True))


def mark_times(ax: Axes, across: str, with_date: bool = True) -> None:
    if across == "time":
        from matplotlib.dates import ConciseDateFormatter

        locator = ax.xaxis.get_major_locator()
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=with_date))
    else:
        ax.locator_params(axis="x", integer=True)


def times_of(batch: Stacked) -> tuple[Any, str]:
    """Time stamps as the local clock shows them, or else the steps' numbers."""
    labels = batch.labels
    if not are_stamps(labels):
        return np.arange(len(batch)), "step"
    if not (isinstance(labels, np.ndarray) and labels.dtype.kind == "M"):
        labels = [stamp.replace(tzinfo=None) for stamp in labels]
    return np.array(labels, dtype="datetime64[s]"), "time"
