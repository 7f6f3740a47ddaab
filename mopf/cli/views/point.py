"""An optimum or a power flow."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from rich.console import RenderableType

from mopf._numbers import amount, in_unit, price_unit
from mopf._typing import Floats, Mask
from mopf.case.columns import Branch, Bus
from mopf.cli.labels import Labels, labelled
from mopf.cli.layout import MOST_ROWS, counted, facts, figure, fixed, heading, table
from mopf.cli.views.limits import LIMIT_WORDS, binding, security
from mopf.indices import Index, Loss
from mopf.results.point import OperatingPoint
from mopf.results.prices import LIMITS, describe, element_of, limits_of
from mopf.results.result import LimitResult, Result
from mopf.tables import Column, Table, table_of

NEGLIGIBLE = 5e-3  # MW or Mvar that would show as 0.00

RESERVE_COLUMNS = ("reserve", "reserve_max", "reserve_price")
CURVE_COLUMNS = ("capability_min", "capability_max")


def optimum(result: Result, objective: Index, indices: Sequence[Index]) -> Iterator[RenderableType]:
    yield heading(result.case.name, f"optimum after {counted(result.iterations, 'iteration')}")
    yield facts([*_objective(result, objective, indices), *_totals(result), *_prices(result)])
    yield from _optima(result, objective.unit)
    if result.limits:
        yield _limits(result.limits)
    yield from _at_buses(result, "shed", "Load shed")
    yield from _at_buses(result, "var_added", "Reactive power added")
    if result.security:
        yield from security(result, result.security)
    yield _generators(result)
    yield from _reserves(result)
    yield from _interfaces(result)
    yield from _controls(result)
    yield from binding(result)


def power_flow(point: OperatingPoint) -> Iterator[RenderableType]:
    yield heading(point.case.name, f"power flow after {counted(point.iterations, 'iteration')}")
    yield facts([("Loss", f"{fixed(point.value(Loss()), 3)} MW"), *_totals(point)])
    yield _generators(point)
    yield from _interfaces(point)
    if exceeded := sorted([*_exceeded(point), *_operating_exceeded(point)], reverse=True):
        rows = [row for _, row in exceeded[:MOST_ROWS]]
        remark = _selection(len(exceeded), "largest")
        yield table("Limits exceeded", ["<where", "<what", "value", "limit", "<unit"], rows, remark)


def _objective(
    result: Result, objective: Index, indices: Sequence[Index]
) -> Iterator[tuple[str, str]]:
    aim = "Maximised" if objective.maximised else "Minimised"
    soft = " with soft limits" if any(end.rho is not None for end in result.limits) else ""
    yield aim, f"{objective.name}{soft} = {amount(result.objective, objective.unit)}"
    if result.discrete_gap is not None:
        yield "Discrete gap", f"{figure(result.discrete_gap, 3)} {objective.unit}"
    for index in indices:
        if soft or index is not objective:
            label = index.name.replace("-", " ").capitalize()
            yield label, amount(result.value(index), index.unit)


def _totals(point: OperatingPoint) -> Iterator[tuple[str, str]]:
    case, live = point.case, point.vm != 0
    yield "Generation", f"{fixed(point.pg.sum())} MW, {fixed(point.qg.sum())} Mvar"
    yield "Load", f"{fixed(point.pd[live].sum())} MW, {fixed(point.qd[live].sum())} Mvar"
    yield "Voltage", _span(point, point.vm, live, partial(fixed, decimals=4), "pu")
    share = table_of(point, "branches")["of_rating"]
    if not np.isnan(share).all():
        row = int(np.nanargmax(share))
        where = _where(Labels(case), "branch", row)
        yield "Most loaded", f"{where}, at {share[row]:.1f}% of its rating"


def _where(labels: Labels, table: str, row: int) -> str:
    return labelled(describe(labels.case, table, row), labels.of_row(table, row))


def _prices(result: Result) -> Iterator[tuple[str, str]]:
    unit, lmp = price_unit(result._unit) or "per MW", Column("lmp", result.lmp).without_noise
    yield "Price of load", _span(result, lmp, result.vm != 0, partial(figure, digits=4), unit)


def _span(
    point: OperatingPoint, values: Floats, live: Mask, form: Callable[[float], str], unit: str
) -> str:
    numbers, values = point.case.bus_numbers[live], values[live]
    ends = values.argmin(), values.argmax()
    return " to ".join(f"{form(values[end])} {unit} (bus {numbers[end]})" for end in ends)


def _selection(count: int, which: str) -> str:
    return f"the {MOST_ROWS} {which} of {count:,}" if count > MOST_ROWS else ""


def _shortened(whole: Table, title: str, size: Floats, which: str = "largest") -> RenderableType:
    """The rows of the greatest `size`, in the order of the case."""
    part = whole.take(np.sort(np.argsort(-size, kind="stable")[:MOST_ROWS])).brief()
    columns = [
        "<" * column.is_text + f"{column.name}\n{column.label_unit}" for column in part.columns
    ]
    remark = _selection(len(whole), which)
    return table(title, columns, part.shown_rows(), remark)


def _optima(result: Result, unit: str) -> Iterator[RenderableType]:
    if len(own := table_of(result, "optima")):
        rows = [
            (figure(objective, 8), figure(excess, 3) if excess else "", str(count))
            for _, objective, excess, count, _ in own.take(slice(MOST_ROWS)).rows()
        ]
        columns = [f"objective\n{unit}", f"worse by\n{unit}", "starts\n"]
        yield table("Optima", columns, rows, _selection(len(own), "best"))


def _limits(ends: Sequence[LimitResult]) -> RenderableType:
    dearest = np.argsort([-end.multiplier for end in ends], kind="stable")
    rows = [
        (
            end.limit if end.rho is None else f"{end.limit.index.name}, soft",
            in_unit(end.value, end.limit.index.unit),
            end.limit.index.unit,
            figure(end.multiplier, 5),
            "" if end.rho is None else figure(end.rho, 5),
        )
        for end in (ends[place] for place in sorted(dearest[:MOST_ROWS]))
    ]
    rho = "rho" if any(end.rho is not None for end in ends) else ""
    columns = ["<limit", "value", "<unit", "multiplier", rho]
    return table("Limits on indices", columns, rows, _selection(len(ends), "dearest"))


def _generators(point: OperatingPoint) -> RenderableType:
    running = table_of(point, "generators").take(point.case.gen_in_service)
    columns = tuple(c for c in running.columns if c.name not in RESERVE_COLUMNS + CURVE_COLUMNS)
    return _shortened(Table(running.name, columns), "Generators", np.abs(running["pg"]))


def _reserves(result: Result) -> Iterator[RenderableType]:
    if len(zones := table_of(result, "reserve_zones")):
        yield _shortened(zones, zones.title, zones["multiplier"], "dearest")
    units = table_of(result, "generators")
    if len(units := units.take(units["reserve"] >= NEGLIGIBLE)):
        wanted = ("generator", "name", "bus", *RESERVE_COLUMNS, "pandapower")
        columns = tuple(column for column in units.columns if column.name in wanted)
        yield _shortened(Table(units.name, columns), "Reserves", units["reserve"])


def _interfaces(point: OperatingPoint) -> Iterator[RenderableType]:
    if len(own := table_of(point, "interfaces")):
        excess = np.fmax(own["flow"] - own["flow_max"], own["flow_min"] - own["flow"])
        columns = tuple(column for column in own.columns if column.name != "branches")
        yield _shortened(Table(own.name, columns), own.title, excess, "tightest")


def _at_buses(result: Result, quantity: str, title: str) -> Iterator[RenderableType]:
    buses = table_of(result, "buses").take(np.abs(getattr(result, quantity)) >= NEGLIGIBLE)
    if len(buses):
        wanted = ("bus", "name", quantity, "pd", "qd", "vm", "pandapower")
        columns = tuple(c for name in wanted for c in buses.columns if c.name == name)
        yield _shortened(Table(buses.name, columns), title, np.abs(buses[quantity]))


def _controls(result: Result) -> Iterator[RenderableType]:
    """If there are too many, those that moved furthest for their range."""
    case, labels, controls = result.case, Labels(result.case), []
    before = {"tap": case.taps, "shift": case.branch[:, Branch.SHIFT], "shunt": case.bus[:, Bus.BS]}
    for kind, old in before.items():
        (lower, upper), new = limits_of(case, kind), getattr(result, kind)
        element, _, _, unit = LIMITS[kind]
        for row in np.flatnonzero(upper > lower).tolist():
            numbers = (fixed(x[row], 4 if kind == "tap" else 2) for x in (old, new, lower, upper))
            move = abs(new[row] - old[row]) / (upper[row] - lower[row])
            controls.append((move, (_where(labels, element, row), kind, *numbers, unit)))
    if controls:
        furthest = np.argsort([-move for move, _ in controls], kind="stable")
        rows = [controls[place][1] for place in sorted(furthest[:MOST_ROWS])]
        columns = ["<where", "<control", "was", "now", "min", "max", "<unit"]
        yield table("Controls", columns, rows, _selection(len(controls), "largest moves"))


def _exceeded(point: OperatingPoint) -> Iterator[tuple[float, tuple[str, ...]]]:
    """Each limit that the point passes, after its excess in per unit."""
    case, labels = point.case, Labels(point.case)
    for quantity, values, counts, size in [
        ("vm", point.vm, point.vm != 0, 1),
        ("pg", point.pg, case.gen_in_service, 100),
        ("qg", point.qg, case.gen_in_service, 100),
        ("flow", point.loading, case.branch[:, Branch.RATE_A] > 0, 100),
    ]:
        element, _, _, unit = LIMITS[quantity]
        lower, upper = limits_of(case, quantity)
        limit = np.clip(values, 0 if quantity == "flow" else lower, upper)
        excess = np.abs(values - limit) / size
        for row in np.flatnonzero(counts & (excess > NEGLIGIBLE / 100)).tolist():
            numbers = (fixed(x[row], 4 if unit == "pu" else 2) for x in (values, limit))
            what = LIMIT_WORDS.get(quantity, quantity)
            yield excess[row], (_where(labels, element, row), what, *numbers, unit)


def _operating_exceeded(point: OperatingPoint) -> Iterator[tuple[float, tuple[str, ...]]]:
    """The same for capability curves, interfaces and rows of A."""
    labels = Labels(point.case)
    for quantity, name, column, limits, size in [
        ("capability", "generators", "qg", "capability", 100),
        ("interface", "interfaces", "flow", "flow", 100),
        ("linear", "linear_rows", "value", "value", 1),
    ]:
        own = table_of(point, name)
        values, unit = own[column], own.column(column).unit
        limit = np.fmin(np.fmax(values, own[f"{limits}_min"]), own[f"{limits}_max"])
        excess = np.abs(values - limit) / size
        for row in np.flatnonzero(excess > NEGLIGIBLE / 100).tolist():
            where = element_of(point.case, quantity, row)[1]
            where = labelled(where, labels.of_row("gen", row) if name == "generators" else {})
            numbers = (fixed(x[row], 2 if unit else 4) for x in (values, limit))
            yield excess[row], (where, LIMIT_WORDS[quantity], *numbers, unit)
