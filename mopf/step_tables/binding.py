"""The limits that bind: in each step, and how often."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.case.rows import OPERATING
from mopf.results.prices import KINDS, element_of, unit_of
from mopf.schedules.schedule import COUPLING_KINDS, Schedule
from mopf.stacked.stacked import Stacked
from mopf.step_tables.parts import Part, parts_of
from mopf.step_tables.schedules import coupled_element, coupling_entries
from mopf.tables import Column, Table, element_labels, limited_table, text_column


def _entries(part: Part) -> Iterator[tuple[str, Ints, Ints, Floats, Floats]]:
    """For each kind: the steps and rows at which it binds, the limits, and the multipliers."""
    for kind in KINDS:
        sparse = part.chunk.multipliers.get(kind)
        if sparse is None or not len(sparse.place):
            continue
        quantity, side = kind.rsplit("_", 1)
        step, row = np.divmod(sparse.place, sparse.width)
        lower, upper = (limits[step, row] for limits in part.limits_of(quantity))
        binds = (sparse.value > 0) & ((lower != upper) | (quantity in OPERATING))
        limit = lower if side == "min" else upper
        yield kind, step[binds], row[binds], limit[binds], sparse.value[binds]
    if isinstance(part.whole, Schedule):  # which is one chunk
        yield from coupling_entries(part.whole)


def _element(case: Case, kind: str, row: int) -> tuple[int, str, str]:
    if kind in COUPLING_KINDS:
        return coupled_element(case, kind, row)
    quantity = kind.rpartition("_")[0]
    return *element_of(case, quantity, row), unit_of(case, quantity)


def _described(case: Case, limits: list[tuple[str, int]]) -> Table:
    """A row for each kind and row of its multipliers."""
    elements = [_element(case, *one) for one in limits]
    columns = (
        text_column("where", [words for _, words, _ in elements]),
        text_column("kind", [kind for kind, _ in limits]),
        Column("element", np.array([number for number, _, _ in elements], dtype=np.intp)),
        text_column("unit", [unit for _, _, unit in elements]),
        *element_labels(case, [(limited_table(kind), row) for kind, row in limits]),
    )
    return Table("binding_limits", columns)


def binding_limits(part: Part) -> Table:
    """As a result's table, for each step in turn."""
    limits: list[tuple[str, int]] = []
    found: list[tuple[Ints, Ints, Floats, Floats]] = [(*np.zeros((2, 0), int), *np.zeros((2, 0)))]
    for kind, step, row, limit, multiplier in _entries(part):
        rows, which = np.unique(row, return_inverse=True)
        found.append((part.numbers[step], len(limits) + which, limit, multiplier))
        limits += [(kind, row) for row in rows.tolist()]
    step, which, limit, multiplier = map(np.concatenate, zip(*found, strict=True))
    where, kinds, element, unit, *labels = _described(part.case, limits).take(which).columns
    values = (Column("limit", limit), unit, Column("multiplier", multiplier))
    table = Table("binding_limits", (Column("step", step), where, kinds, element, *values, *labels))
    return table.take(np.argsort(step, kind="stable"))


def binding_frequency(stacked: Stacked) -> Table:
    """A row for each limit that ever binds, the most frequent first. Its `share` is of the time
    that was solved, and its mean multiplier is over the time in which it binds."""
    sums: dict[str, Floats] = {}
    solved = 0.0
    for part in parts_of(stacked):
        solved += part.hours[part.done].sum()
        for kind, step, row, _, multiplier in _entries(part):
            sparse = part.chunk.multipliers.get(kind)
            width = sparse.width if sparse else row.max(initial=0) + 1
            own = sums.setdefault(kind, np.zeros((4, width)))
            for place, weights in enumerate(
                (np.ones(len(row)), part.hours[step], part.hours[step] * multiplier)
            ):
                np.add.at(own[place], row, weights)
            np.maximum.at(own[3], row, multiplier)
    kinds_found = [kind for kind in (*KINDS, *COUPLING_KINDS) if kind in sums]
    limits = [(k, row) for k in kinds_found for row in np.flatnonzero(sums[k][0]).tolist()]
    steps, hours, weighted, most = np.reshape([sums[k][:, row] for k, row in limits], (-1, 4)).T
    where, kinds, element, unit, *labels = _described(stacked.case, limits).columns
    figures = (
        Column("steps", steps.astype(np.intp)),
        Column("hours", hours, "h"),
        Column("share", 100 * hours / (solved or 1), "%", 1),
        Column("mean_multiplier", weighted / hours),
        Column("max_multiplier", most),
        replace(unit, name="per"),
    )
    table = Table("binding_frequency", (where, kinds, element, *figures, *labels))
    return table.take(np.argsort(-hours, kind="stable"))
