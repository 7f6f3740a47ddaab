"""Results as tables of named columns with units, for terminals, notebooks, CSV files and pandas."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import Branch, Bus, DcLine, Gen, Storage
from mopf.case.elements import keys_of, names_of, row_count
from mopf.case.rows import Rows
from mopf.case.storage import storage_table
from mopf.errors import CaseError
from mopf.fronts.front import Front
from mopf.indices import Limit
from mopf.results.point import OperatingPoint
from mopf.results.prices import LIMITS, BindingLimit, limits_at
from mopf.results.result import Result
from mopf.schedules.schedule import OF_STORAGE, RAMP_KINDS, StepResult
from mopf.stacked.stacked import Stacked

if TYPE_CHECKING:
    import pandas

__all__ = ["Column", "Table", "table_of", "tables_of"]

NOTEBOOK_ROWS = 12
TITLES = {"dc_lines": "DC lines", "trade_off_rates": "Trade-off rates", "linear_rows": "Rows of A"}
NO_ROWS = Rows.each_its_own((), np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers, truth values or text. NaN is a number that does not apply, such as no rating.

    `decimals` are for display; without them a number shows six digits. A column that holds
    nothing but its `usual` value is left out of a `Table.brief`.
    """

    name: str
    values: NDArray[Any]
    unit: str = ""
    decimals: int | None = None
    usual: object = None

    @property
    def heading(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name

    @property
    def is_text(self) -> bool:
        return self.values.dtype == object

    @property
    def is_informative(self) -> bool:
        if self.values.dtype.kind == "f" and np.isnan(self.values).all():
            return False
        return self.usual is None or bool((self.values != self.usual).any())

    def shown(self) -> list[str]:
        """Each value as a person would read it."""
        return [_shown(value, self.decimals) for value in self.values.tolist()]


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. `table["vm"]` is the array of one of them."""

    name: str
    columns: tuple[Column, ...]

    def __post_init__(self) -> None:
        """Two indices may share a name, but two columns may not."""
        named: dict[str, Column] = {}
        for place, column in enumerate(self.columns, 1):
            name = f"{column.name} ({place})" if column.name in named else column.name
            named[name] = column if name == column.name else replace(column, name=name)
        object.__setattr__(self, "columns", tuple(named.values()))

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.column(name).values

    def column(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]

    @property
    def title(self) -> str:
        return TITLES.get(self.name) or self.name.replace("_", " ").capitalize()

    def rows(self) -> Iterator[tuple[Any, ...]]:
        return zip(*(column.values.tolist() for column in self.columns), strict=True)

    def shown_rows(self) -> Iterator[tuple[str, ...]]:
        return zip(*(column.shown() for column in self.columns), strict=True)

    def take(self, rows: ArrayLike | slice) -> Table:
        """Some of the rows, by a slice, a mask or their positions from 0."""
        chosen = np.arange(len(self))[rows]  # type: ignore[index]
        columns = (replace(column, values=column.values[chosen]) for column in self.columns)
        return Table(self.name, tuple(columns))

    def brief(self) -> Table:
        """Without the columns that say nothing, such as the names of a case that has none."""
        first, *others = self.columns
        return Table(self.name, (first, *(column for column in others if column.is_informative)))

    def to_pandas(self) -> pandas.DataFrame:
        """Indexed by the first column, with the units in `attrs["units"]`."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas needs pandas: pip install pandas") from None
        frame = pandas.DataFrame({column.name: column.values for column in self.columns})
        frame = frame.set_index(self.columns[0].name)
        frame.attrs["units"] = {column.name: column.unit for column in self.columns if column.unit}
        return frame

    def _repr_html_(self) -> str:
        top = self.brief().take(slice(NOTEBOOK_ROWS))
        head = _html_row("th", [column.heading for column in top.columns])
        body = "".join(_html_row("td", row) for row in top.shown_rows())
        rest = f"<p>The first {len(top)} of {len(self)} rows</p>" if len(top) < len(self) else ""
        # The classes keep a notebook from reading what stands between two "$/h" as mathematics.
        return (
            '<table class="tex2jax_ignore mathjax_ignore">'
            f"<thead>{head}</thead><tbody>{body}</tbody></table>{rest}"
        )


def _shown(value: object, decimals: int | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    return (
        f"{value + 0.0:.6g}" if decimals is None else f"{round(value, decimals) + 0.0:.{decimals}f}"
    )


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def text_column(name: str, texts: Sequence[str], usual: str | None = None) -> Column:
    return Column(name, np.array(texts, dtype=object), usual=usual)


def number_column(name: str, numbers: Sequence[float | None], unit: str = "") -> Column:
    return Column(name, np.array(numbers, dtype=float), unit)


def row_numbers(name: str, count: int) -> Column:
    return Column(name, np.arange(1, count + 1))


def _names(names: Sequence[str], count: int) -> Column:
    return text_column("name", names or [""] * count, usual="")


def _ends(table: Floats) -> tuple[Column, Column]:
    start, end = table[:, :2].astype(np.intp).T
    return Column("from_bus", start), Column("to_bus", end)


def _keys(case: Case, table: str) -> list[str]:
    """Such as "line 4" for each row."""
    keys: list[list[str]] = [[] for _ in range(row_count(case, table))]
    for (kind, index), row in keys_of(case, table).items():
        keys[row].append(f"{kind} {index}")
    return [", ".join(own) for own in keys]


def _pandapower(case: Case, table: str) -> tuple[Column, ...]:
    return (text_column("pandapower", _keys(case, table), usual=""),) if case.origin else ()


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
    keys = {table: _keys(case, table) for table in {table for table, _ in elements if table}}
    found = [keys[table][row] if table else "" for table, row in elements]
    return *columns, text_column("pandapower", found, "")


def _ratings(case: Case) -> Floats:
    rating = case.branch[:, Branch.RATE_A]
    return np.where((rating > 0) & np.isfinite(rating), rating, np.nan)


def _buses(point: OperatingPoint) -> tuple[Column, ...]:
    case = point.case
    prices = [name for name in ("lmp", "lmp_q") if hasattr(point, name)]
    return (
        Column("bus", case.bus_numbers),
        _names(case.bus_name, len(case.bus)),
        Column("in_service", point._energised, usual=True),
        Column("vm", point.vm, "pu", 4),
        Column("vm_min", case.bus[:, Bus.VMIN], "pu", 4),
        Column("vm_max", case.bus[:, Bus.VMAX], "pu", 4),
        Column("va", point.va, "degrees", 2),
        Column("pd", point.pd, "MW", 2),
        Column("qd", point.qd, "Mvar", 2),
        Column("shunt", point.shunt, "Mvar", 2, usual=0),
        Column("shed", point.shed, "MW", 2, usual=0),
        Column("var_added", point.var_added, "Mvar", 2, usual=0),
        *(Column(name, getattr(point, name)) for name in prices),
        *_pandapower(case, "bus"),
    )


def _generators(point: OperatingPoint) -> tuple[Column, ...]:
    case, gen = point.case, point.case.gen
    return (
        row_numbers("generator", len(gen)),
        _names(case.gen_name, len(gen)),
        Column("bus", gen[:, Gen.BUS].astype(np.intp)),
        Column("in_service", case.gen_in_service, usual=True),
        Column("pg", point.pg, "MW", 2),
        Column("pg_min", gen[:, Gen.PMIN], "MW", 2),
        Column("pg_max", gen[:, Gen.PMAX], "MW", 2),
        Column("qg", point.qg, "Mvar", 2),
        Column("qg_min", gen[:, Gen.QMIN], "Mvar", 2),
        Column("qg_max", gen[:, Gen.QMAX], "Mvar", 2),
        *_reserves(point),
        *_capability(point),
        *_pandapower(case, "gen"),
    )


def _rows(point: OperatingPoint, name: str) -> Rows:
    """A power flow does not need the operating constraints, so it may have faulty ones."""
    with suppress(CaseError):
        return point.case._operating_rows.get(name, NO_ROWS)
    return NO_ROWS


def finite(limits: ArrayLike) -> Floats:
    return np.where(np.isfinite(limits), limits, np.nan)


def _capability(point: OperatingPoint) -> tuple[Column, ...]:
    """What its curve allows each unit at its output."""
    lower = upper = np.full(len(point.pg), np.nan)
    if _rows(point, "capability").owners:
        lower, upper = map(finite, limits_at(point.case, "capability", point.pg))
    return Column("capability_min", lower, "Mvar", 2), Column("capability_max", upper, "Mvar", 2)


def _reserves(point: OperatingPoint) -> tuple[Column, ...]:
    """Blank for a unit whose reserve is not modelled."""
    case, values = point.case, np.full((3, len(point.pg)), np.nan)
    if isinstance(point, Result) and ((reserves := case._reserves) or point.reserve.any()):
        values[:2] = point.reserve, finite(limits_at(case, "reserve", point.pg)[1])
        if reserves:
            values[2] = point.reserve_price
            values[:, ~reserves.zones.any(axis=0)] = np.nan
    held, most, price = values
    return (
        Column("reserve", held, "MW", 2),
        Column("reserve_max", most, "MW", 2),
        Column("reserve_price", price),
    )


def _multipliers(point: OperatingPoint, kind: str, count: int) -> Floats:
    prices = getattr(point.multipliers, kind) if isinstance(point, Result) else np.nan
    return np.full(count, prices)


def _reserve_zones(point: OperatingPoint) -> tuple[Column, ...]:
    rows = _rows(point, "requirement") if isinstance(point, Result) else NO_ROWS
    members = sum(np.bincount(entries.row, minlength=rows.owners) for entries in rows.entries)
    return (
        row_numbers("zone", rows.owners),
        Column("generators", np.full(rows.owners, members)),
        Column("reserve", rows.values(point), "MW", 2),
        Column("requirement", rows.lower, "MW", 2),
        Column("multiplier", _multipliers(point, "requirement_min", rows.owners)),
    )


def _two_sided(point: OperatingPoint, name: str, value: Column) -> tuple[Column, ...]:
    """The `value` of each row of an operating constraint, with its limits and their multipliers."""
    rows = _rows(point, name)
    return (
        value,
        replace(value, name=f"{value.name}_min", values=finite(rows.lower)),
        replace(value, name=f"{value.name}_max", values=finite(rows.upper)),
        Column("multiplier_min", _multipliers(point, f"{name}_min", rows.owners)),
        Column("multiplier_max", _multipliers(point, f"{name}_max", rows.owners)),
    )


def _interfaces(point: OperatingPoint) -> tuple[Column, ...]:
    rows, numbers, branches = _rows(point, "interface"), np.zeros(0, np.intp), []
    if rows.owners and (own := point.case._interfaces):
        numbers = own.numbers
        branches = [", ".join(map(str, own.signed[own.member == i])) for i in range(rows.owners)]
    return (
        Column("interface", numbers),
        text_column("branches", branches),
        *_two_sided(point, "interface", Column("flow", rows.values(point), "MW", 2)),
    )


def _linear_rows(point: OperatingPoint) -> tuple[Column, ...]:
    rows = _rows(point, "linear")
    value = Column("value", rows.values(point))
    return row_numbers("row", rows.owners), *_two_sided(point, "linear", value)


def _branches(point: OperatingPoint) -> tuple[Column, ...]:
    case, rating = point.case, _ratings(point.case)
    unit = "MW" if case.flow_limit == "active" else "MVA"
    return (
        row_numbers("branch", len(case.branch)),
        _names(case.branch_name, len(case.branch)),
        *_ends(case.branch),
        Column("in_service", case.branch_in_service, usual=True),
        Column("pf", point.pf, "MW", 2),
        Column("qf", point.qf, "Mvar", 2),
        Column("pt", point.pt, "MW", 2),
        Column("qt", point.qt, "Mvar", 2),
        Column("loss", point.pf + point.pt, "MW", 3),
        Column("loading", point.loading, unit, 2),
        Column("rating", rating, unit, 2),
        Column("of_rating", 100 * point.loading / rating, "%", 1),
        Column("tap", point.tap, "pu", 4, usual=1),
        Column("shift", point.shift, "degrees", 2, usual=0),
        *_pandapower(case, "branch"),
    )


def _dc_lines(point: OperatingPoint) -> tuple[Column, ...]:
    case, dcline = point.case, point.case.dcline
    return (
        row_numbers("dc_line", len(dcline)),
        *_ends(dcline),
        Column("in_service", case.dcline_in_service, usual=True),
        Column("dc_pf", point.dc_pf, "MW", 2),
        Column("dc_pf_min", dcline[:, DcLine.PMIN], "MW", 2),
        Column("dc_pf_max", dcline[:, DcLine.PMAX], "MW", 2),
        Column("delivered", point._dclines()[:, DcLine.PT] * case.dcline_in_service, "MW", 2),
        Column("dc_qf", point.dc_qf, "Mvar", 2),
        Column("dc_qt", point.dc_qt, "Mvar", 2),
        *_pandapower(case, "dcline"),
    )


def _storage(point: OperatingPoint) -> tuple[Column, ...]:
    """Only a step of a schedule has any rows."""
    if isinstance(point, StepResult):
        return storage_columns(storage_table(point.case), point)
    return storage_columns(np.zeros((0, len(Storage))), None)


def storage_columns(units: Floats, source: object) -> tuple[Column, ...]:
    """From a step or a whole schedule, which has each of `units` for each of its steps in turn."""
    ps, qs, charge, discharge, energy, price = (
        np.ravel(getattr(source, name, ())) for name in OF_STORAGE
    )
    row = np.resize(np.arange(len(units)), len(ps))
    rating = units[row, Storage.ENERGY_RATING]
    return (
        Column("storage", row + 1),
        Column("bus", units[row, Storage.BUS].astype(np.intp)),
        Column("in_service", units[row, Storage.STATUS] > 0, usual=True),
        Column("ps", ps, "MW", 2),
        Column("qs", qs, "Mvar", 2),
        Column("charge", charge, "MW", 2),
        Column("discharge", discharge, "MW", 2),
        Column("energy", energy, "MWh", 2),
        Column("energy_max", finite(rating), "MWh", 2),
        Column("state_of_charge", 100 * energy / finite(np.where(rating, rating, np.nan)), "%", 1),
        Column("energy_price", price),
    )


def limited_table(kind: str) -> str | None:
    """The case's table that a kind of limit is about. A zone, an interface or a row has none."""
    quantity = kind.rpartition("_")[0]
    if quantity in LIMITS:
        return LIMITS[quantity][0]
    return "gen" if quantity in ("capability", "reserve") or kind in RAMP_KINDS else None


def _limited(case: Case, limit: BindingLimit) -> tuple[str | None, int]:
    """The table and the row, from 0, of the element that has this limit."""
    table = limited_table(limit.kind)
    return table, int(case.bus_rows(limit.element)) if table == "bus" else limit.element - 1


def _binding_limits(point: OperatingPoint) -> tuple[Column, ...]:
    binding = getattr(point, "binding", ())
    return (
        text_column("where", [limit.where for limit in binding]),
        text_column("kind", [limit.kind for limit in binding]),
        Column("element", np.array([limit.element for limit in binding], dtype=np.intp)),
        number_column("limit", [limit.limit for limit in binding]),
        text_column("unit", [limit.unit for limit in binding]),
        number_column("multiplier", [limit.multiplier for limit in binding]),
        *element_labels(point.case, [_limited(point.case, limit) for limit in binding]),
    )


def _index_limits(point: OperatingPoint) -> tuple[Column, ...]:
    limits = getattr(point, "limits", ())
    ends = [x.limit._range if isinstance(x.limit, Limit) else (np.nan, np.nan) for x in limits]
    lower, upper = finite(np.reshape(ends, (-1, 2))).T
    return (
        text_column("limit", [str(ended.limit) for ended in limits]),
        number_column("value", [ended.value for ended in limits]),
        text_column("unit", [ended.limit.index.unit for ended in limits]),
        number_column("multiplier", [ended.multiplier for ended in limits]),
        number_column("rho", [ended.rho for ended in limits]),
        number_column("rho_multiplier", [ended.rho_multiplier for ended in limits]),
        Column("value_min", lower),
        Column("value_max", upper),
    )


def _optima(point: OperatingPoint) -> tuple[Column, ...]:
    """No rows after a single start, which says nothing of other optima."""
    optima = getattr(point, "_optima", ())
    objectives = np.array([one.objective for one in optima], float)
    return (
        row_numbers("optimum", len(optima)),
        number_column("objective", objectives.tolist()),
        Column("worse_by", np.abs(objectives - objectives[:1])),
        Column("count", np.array([one.count for one in optima], int)),
        Column("first_start", np.array([one.starts[0] for one in optima], int)),
    )


def outage_columns(point: OperatingPoint) -> tuple[Column, ...]:
    """The outages that bind or were left out. Those secured at no cost are not listed."""
    findings = []
    if security := getattr(point, "security", None):
        for finding, outages in (
            ("cannot be survived", security.unsurvivable),
            ("binding", security.binding),
            ("splits the grid", dict.fromkeys(security.splitting, ())),
        ):
            findings += [(lost, finding, why) for lost, why in outages.items()]
    tables = {"branch": "branch", "generator": "gen"}
    return (
        text_column("outage", [str(lost) for lost, _, _ in findings]),
        text_column("finding", [finding for _, finding, _ in findings]),
        text_column("limits", ["; ".join(map(str, why)) for _, _, why in findings], usual=""),
        *element_labels(point.case, [(tables[lost.kind], lost.row - 1) for lost, _, _ in findings]),
    )


TABLES: dict[str, Callable[[OperatingPoint], tuple[Column, ...]]] = {
    "generators": _generators,
    "buses": _buses,
    "branches": _branches,
    "dc_lines": _dc_lines,
    "reserve_zones": _reserve_zones,
    "interfaces": _interfaces,
    "linear_rows": _linear_rows,
    "binding_limits": _binding_limits,
    "index_limits": _index_limits,
    "outages": outage_columns,
    "storage": _storage,
}
OF_ONE_SOLVE = {**TABLES, "optima": _optima}  # the steps of a batch or a schedule have one start


def table_of(point: OperatingPoint, name: str) -> Table:
    """The generators, storage, buses, branches, dc_lines, reserve_zones, interfaces, linear_rows,
    binding_limits, index_limits, outages or optima."""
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


def front_table(front: Front) -> Table:
    """A row for each point: the indices, then rates in columns such as "cost per loss"."""
    names, units = front.names, front.units
    values = map(Column, names, front.values.T, units)
    rates = (
        Column(f"{names[0]} per {name}", rate, f"{units[0] or 1} per {unit or 'unit'}")
        for name, rate, unit in list(zip(names, front.trade_offs.T, units, strict=True))[1:]
    )
    return Table("front", (row_numbers("point", len(front)), *values, *rates))


def front_frame(front: Front) -> pandas.DataFrame:
    try:
        import pandas
    except ImportError:
        raise ImportError("Front.to_pandas needs pandas: pip install pandas") from None
    first, *others = front.names
    columns = [*front.names, *(f"{first} per {name}" for name in others)]
    table = np.hstack([front.values, front.trade_offs[:, 1:]])
    frame = pandas.DataFrame(table, columns=columns).rename_axis("point")
    frame.attrs["units"] = {x.name: x.unit for x in front_table(front).columns if x.unit}
    return frame


def point_html(point: OperatingPoint) -> str:
    return notebook_html(repr(point)[1:-1], list(tables_of(point).values()))


def front_html(front: Front) -> str:
    return notebook_html(repr(front)[1:-1], [front_table(front)])


def notebook_html(summary: str, tables: Sequence[Table]) -> str:
    """A line of text and the tables, of which all but the first are folded."""
    folded = "".join(
        f"<details{'' if place else ' open'}><summary>{escape(table.title)} ({len(table)})"
        f"</summary>{table._repr_html_()}</details>"
        for place, table in enumerate(tables)
    )
    return f"<div><p><strong>{escape(summary)}</strong></p>{folded}</div>"
