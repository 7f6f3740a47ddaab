"""A result's tables in long form: a row for each step that is done, and each element."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mopf.case.columns import Branch
from mopf.indices import SoftLimit
from mopf.model.reading import read_limit
from mopf.results.prices import KINDS, Multipliers, flow_limits
from mopf.results.result import Result
from mopf.stacked.chunk import ARRAYS, Chunk
from mopf.stacked.stacked import Stacked
from mopf.step_tables.binding import binding_limits
from mopf.step_tables.parts import Part, parts_of
from mopf.tables import Column, Table, finite, outage_columns, table_of

Arrays = Mapping[str, NDArray[Any]]


def _own(part: Part, *names: str) -> dict[str, NDArray[Any]]:
    return {name: getattr(part, name) for name in names}


def _buses(part: Part) -> Arrays:
    arrays = _own(part, "vm", "va", "pd", "qd", "shunt", "shed", "var_added", "lmp", "lmp_q")
    return {**arrays, "in_service": part.vm != 0}


def _generators(part: Part) -> Arrays:
    arrays, reserves = _own(part, "pg", "qg"), part.case._reserves
    arrays["pg_min"], arrays["pg_max"] = part.limits_of("pg")
    arrays["capability_min"], arrays["capability_max"] = map(finite, part.limits_of("capability"))
    is_held = reserves.zones.any(axis=0) if reserves else part.reserve.any(axis=1, keepdims=True)
    blank = np.broadcast_to(np.where(is_held, 0, np.nan), part.pg.shape)
    arrays["reserve"] = part.reserve + blank
    arrays["reserve_max"] = finite(part.limits_of("reserve")[1]) + blank
    arrays["reserve_price"] = part.reserve_price + (blank if reserves else np.nan)
    return arrays


def _branches(part: Part) -> Arrays:
    arrays = _own(part, "pf", "qf", "pt", "qt", "loading", "tap", "shift")
    return {**arrays, "loss": part.pf + part.pt, "of_rating": of_rating(part, arrays["loading"])}


def of_rating(part: Part, loading: NDArray[Any]) -> NDArray[Any]:
    return 100 * loading / finite(flow_limits(part.case.branch[:, Branch.RATE_A]))


def _dc_lines(part: Part) -> Arrays:
    arriving = sum(share * part.dc_pf**power for power, share in part.case._dc_arrival)
    delivered = arriving * part.case.dcline_in_service
    return {**_own(part, "dc_pf", "dc_qf", "dc_qt"), "delivered": delivered}


def _reserve_zones(part: Part) -> Arrays:
    prices = part.multipliers.requirement_min
    return {"reserve": part.row_values("requirement"), "multiplier": prices}


def _two_sided(part: Part, name: str, value: str) -> Arrays:
    prices = {f"multiplier_{s}": getattr(part.multipliers, f"{name}_{s}") for s in ("min", "max")}
    return {value: part.row_values(name), **prices}


def _index_limits(part: Part) -> Arrays:
    values, multipliers = part.limit_values, part.limit_multipliers
    rho, rest = np.full((2, *values.shape), np.nan)
    for k, limit in enumerate(part._limits):
        if isinstance(limit, SoftLimit):
            rho[:, k] = np.clip(values[:, k] / limit.scale, limit.rho_min, limit.rho_max)
            most = read_limit(limit, 0, np.inf).multiplier
            multipliers[:, k] = np.minimum(multipliers[:, k], most)
            rest[:, k] = np.maximum(limit.weight - multipliers[:, k] * limit.scale, 0)
    return {"value": values, "multiplier": multipliers, "rho": rho, "rho_multiplier": rest}


# The columns of each table that change from step to step.
VARYING: Mapping[str, Callable[[Part], Arrays]] = {
    "generators": _generators,
    "buses": _buses,
    "branches": _branches,
    "dc_lines": _dc_lines,
    "reserve_zones": _reserve_zones,
    "interfaces": lambda part: _two_sided(part, "interface", "flow"),
    "linear_rows": lambda part: _two_sided(part, "linear", "value"),
    "index_limits": _index_limits,
}
LONG_TABLES = (*VARYING, "binding_limits", "outages", "storage")


def template_of(stacked: Stacked, name: str) -> Table:
    """One step's table, for its headings, and for the columns that do not change."""
    row: dict[str, Any] = {one: np.zeros(stacked._shape(one)) for one in ARRAYS}
    del row["limit_values"], row["limit_multipliers"]
    prices = Multipliers(**{kind: np.zeros(stacked._shape(kind)) for kind in KINDS})
    limits = tuple(read_limit(limit, 0, 0) for limit in stacked._limits)
    return table_of(
        Result(case=stacked.case, iterations=0, multipliers=prices, limits=limits, **row), name
    )


def long_tables(stacked: Stacked, name: str) -> Iterator[Table]:
    """One table in pieces, of which the first has no rows."""
    template = template_of(stacked, name)
    yield Table(name, (Column("step", np.zeros(0, np.intp)), *template.take(slice(0)).columns))
    if name == "outages":
        for chunk in stacked._chunks.each():
            yield from _outages(stacked, chunk)
    elif name == "binding_limits":
        yield from map(binding_limits, parts_of(stacked))
    elif len(template):
        yield from (_long(part, template) for part in parts_of(stacked))


def _long(part: Part, template: Table) -> Table:
    arrays, steps = VARYING[template.name](part), part.numbers[part.done]
    columns = [Column("step", steps.repeat(len(template)))]
    for column in template.columns:
        own = arrays.get(column.name)
        values = np.tile(column.values, len(steps)) if own is None else own[part.done].ravel()
        columns.append(replace(column, values=values))
    return Table(template.name, tuple(columns))


def _outages(stacked: Stacked, chunk: Chunk) -> Iterator[Table]:
    tables = []
    for place, found in sorted(chunk.studies.items()):
        step: Any = SimpleNamespace(case=stacked.case, **found)
        columns = outage_columns(step)
        steps = Column("step", np.full(len(columns[0].values), chunk.first + place))
        tables.append(Table("outages", (steps, *columns)))
    if tables:
        yield concatenated(tables)


def concatenated(tables: list[Table]) -> Table:
    columns = zip(*(table.columns for table in tables), strict=True)
    joined = (replace(x[0], values=np.concatenate([one.values for one in x])) for x in columns)
    return Table(tables[0].name, tuple(joined))


def element_ranges(stacked: Stacked, name: str, quantities: tuple[str, ...]) -> Table:
    """A row for each element, with the lowest, mean and highest of each quantity over time."""
    template = template_of(stacked, name)
    low, high = np.full((2, len(quantities), len(template)), np.nan)
    total, hours = np.zeros(low.shape), 0.0
    for part in parts_of(stacked):
        arrays, weights = VARYING[name](part), part.hours[part.done]
        values = np.array([arrays[quantity][part.done] for quantity in quantities])
        low, high = np.fmin(low, values.min(axis=1)), np.fmax(high, values.max(axis=1))
        total, hours = total + weights @ values, hours + weights.sum()
    figures = {"lowest": low, "mean": total / (hours or np.nan), "highest": high}
    first, *others = template.columns
    columns = [first, *(x for x in others if x.name in ("name", "bus", "from_bus", "to_bus"))]
    for k, column in enumerate(map(template.column, quantities)):
        columns += [
            replace(column, name=f"{column.name}_{word}", values=values[k])
            for word, values in figures.items()
        ]
    columns += [column for column in others if column.name == "pandapower"]
    return Table(f"{first.name}_ranges", tuple(columns))
