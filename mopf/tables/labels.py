"""The columns that say which element a row is about."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.elements import keys_of, names_of, row_count
from mopf.results.actions import Action
from mopf.results.prices import LIMITS, BindingLimit
from mopf.schedules.schedule import RAMP_KINDS
from mopf.tables.table import Column, text_column

ACTION_TABLES = {"rating": "branch", "load": "bus", "var": "bus"}


def name_column(names: Sequence[str], count: int) -> Column:
    return text_column("name", names or [""] * count, usual="")


def end_columns(table: Floats) -> tuple[Column, Column]:
    start, end = table[:, :2].astype(np.intp).T
    return Column("from_bus", start), Column("to_bus", end)


def key_texts(case: Case, table: str) -> list[str]:
    """Such as "line 4" for each row."""
    keys: list[list[str]] = [[] for _ in range(row_count(case, table))]
    for (kind, index), row in keys_of(case, table).items():
        keys[row].append(f"{kind} {index}")
    return [", ".join(own) for own in keys]


def pandapower_column(case: Case, table: str) -> tuple[Column, ...]:
    return (text_column("pandapower", key_texts(case, table), usual=""),) if case.origin else ()


def element_labels(case: Case, elements: Sequence[tuple[str | None, int]]) -> tuple[Column, ...]:
    """The names, ends and keys of elements of several tables, each given with its row from 0."""
    ends = np.full((2, len(elements)), np.nan)
    for place, (table, row) in enumerate(elements):
        if table in ("branch", "dcline"):
            ends[:, place] = getattr(case, table)[row, :2]
    names = [
        own[row] if table and (own := names_of(case, table)) else "" for table, row in elements
    ]
    columns = (
        text_column("name", names, usual=""),
        Column("from_bus", ends[0], decimals=0),
        Column("to_bus", ends[1], decimals=0),
    )
    if not case.origin:
        return columns
    keys = {table: key_texts(case, table) for table in {table for table, _ in elements if table}}
    found = [keys[table][row] if table else "" for table, row in elements]
    return *columns, text_column("pandapower", found, "")


def limited_table(kind: str) -> str | None:
    """The case's table that a kind of limit is about. A zone, an interface or a row has none."""
    quantity = kind.rpartition("_")[0]
    if quantity in LIMITS:
        return LIMITS[quantity][0]
    return "gen" if quantity in ("capability", "reserve") or kind in RAMP_KINDS else None


def limited_row(case: Case, limit: BindingLimit | Action) -> tuple[str | None, int]:
    """The table and the row, from 0, of the element that has this limit."""
    table = ACTION_TABLES.get(limit.kind) or limited_table(limit.kind)
    return table, int(case.bus_rows(limit.element)) if table == "bus" else limit.element - 1
