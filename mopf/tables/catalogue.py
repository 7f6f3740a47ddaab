"""The tables of an operating point, by name."""

from __future__ import annotations

from collections.abc import Callable

from mopf.errors import CaseError
from mopf.results.point import OperatingPoint
from mopf.stacked.stacked import Stacked
from mopf.tables import grid, security
from mopf.tables.limits import binding_columns, index_limit_columns, optimum_columns
from mopf.tables.table import Column, Table

TABLES: dict[str, Callable[[OperatingPoint], tuple[Column, ...]]] = {
    "generators": grid.generators,
    "buses": grid.buses,
    "branches": grid.branches,
    "dc_lines": grid.dc_lines,
    "reserve_zones": grid.reserve_zones,
    "interfaces": grid.interfaces,
    "linear_rows": grid.linear_rows,
    "binding_limits": binding_columns,
    "index_limits": index_limit_columns,
    "outages": security.outage_columns,
    "storage": grid.storage,
}
OF_ONE_SOLVE = {  # and not of the steps of a batch or a schedule
    **TABLES,
    "base_case_limits": security.base_case_limits,
    "post_contingency_limits": security.post_contingency_limits,
    "outage_actions": security.outage_actions,
    "optima": optimum_columns,
}


def table_of(point: OperatingPoint, name: str) -> Table:
    """The generators, storage, buses, branches, dc_lines, reserve_zones, interfaces, linear_rows,
    binding_limits, index_limits or optima. A secure result also has outages, base_case_limits,
    post_contingency_limits and outage_actions."""
    if isinstance(point, Stacked):
        raise CaseError(
            f"this is for one point, not for a {type(point).__name__}: give step k as [k]"
        )
    if name not in OF_ONE_SOLVE:
        raise CaseError(f"no table is called {name!r}: use {', '.join(OF_ONE_SOLVE)}")
    return Table(name, OF_ONE_SOLVE[name](point))


def tables_of(point: OperatingPoint) -> dict[str, Table]:
    """Each table that has rows, by its name."""
    tables = (table_of(point, name) for name in OF_ONE_SOLVE)
    return {table.name: table for table in tables if len(table)}


def is_for_reading(point: OperatingPoint, name: str) -> bool:
    """The binding limits of a secure result add up the base case and the outages, so a reader is
    shown the two tables that keep them apart."""
    return name != "binding_limits" or security.base_binding(point) is None
