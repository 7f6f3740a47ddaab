"""The limits that bind: in the base case, and after the outages of a secure result."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from rich.console import RenderableType

from mopf._numbers import amount, counted, figure, some
from mopf.cli.labels import Finding, Labels, labelled
from mopf.cli.layout import MOST_ROWS, facts, note, table
from mopf.cli.rewording import reworded
from mopf.results.prices import BindingLimit
from mopf.results.result import Result
from mopf.results.security import SecurityReport
from mopf.tables.security import base_binding

LIMIT_WORDS = {
    "vm": "voltage",
    "pg": "active power",
    "qg": "reactive power",
    "angle": "angle difference",
    "dc_pf": "active power",
    "dc_qf": "reactive power, from end",
    "dc_qt": "reactive power, to end",
    "capability": "reactive power, on curve",
    "linear": "value",
    "requirement": "reserve",
    "interface": "flow",
}
OTHER_WORDS = {
    "flow": "flow",
    "rating": "rating",
    "load": "load",
    "var": "reactive source",
    "ramp_up": "ramp up",
    "ramp_down": "ramp down",
}
MOST_NAMED = 3
PER_UNIT = {"pu": 1.0, "": 1.0, "degrees": 180 / math.pi}


def limit_words(kind: str) -> str:
    """Such as "maximum voltage" for "vm_max"."""
    quantity, _, side = kind.rpartition("_")
    if quantity == "flow":
        return f"rating, {side} end"
    if side not in ("min", "max"):
        return OTHER_WORDS.get(kind, kind)
    return f"{side}imum {LIMIT_WORDS.get(quantity, quantity)}"


def binding(result: Result) -> Iterator[RenderableType]:
    limits: Sequence[BindingLimit] = result.binding
    title, name, labels = "Binding limits", "binding_limits", Labels(result.case)
    if (own := base_binding(result)) is not None:
        limits = own
        title, name = "Binding limits in the base case", "base_case_limits"
    if limits:
        rows = [_cells(x, labels) for x in sorted(limits, key=_worth, reverse=True)[:MOST_ROWS]]
        yield table(title, _headings(result), rows, _cut(len(limits), "dearest", name))


def security(result: Result, report: SecurityReport) -> Iterator[RenderableType]:
    labels, unit = Labels(result.case), result._unit
    unsecured = amount(report.unsecured_objective, unit)
    pairs = [
        ("Secured", f"{counted(len(report.secured), 'outage')}, {len(report.binding)} binding"),
        ("Price of security", f"{figure(report.price, 4)} {unit} (without it: {unsecured})"),
        ("Split the grid", some([_where(x, labels) for x in report.splitting], MOST_NAMED)),
        ("Cannot be survived", some([_where(x, labels) for x in report.unsurvivable], MOST_NAMED)),
    ]
    yield facts((label, text) for label, text in pairs if text)
    if len(report.splitting) > MOST_NAMED or len(report.unsurvivable) > MOST_NAMED:
        yield note("--out writes outages.csv, which has them all.")
    reached = [(lost, limit) for lost, own in report.binding.items() for limit in own]
    if reached:
        reached.sort(key=lambda pair: -_worth(pair[1]))
        rows = [(_where(lost, labels), *_cells(x, labels)) for lost, x in reached[:MOST_ROWS]]
        remark = _cut(len(reached), "dearest", "post_contingency_limits")
        yield table("Binding outages", ["<after loss of", *_headings(result)], rows, remark)
    yield from _unsurvivable(report, labels)


def _unsurvivable(report: SecurityReport, labels: Labels) -> Iterator[RenderableType]:
    """If there are too many actions, each outage's first comes before any other's second."""
    remedies = report.unsurvivable
    places = sorted((k, lost) for lost, own in remedies.items() for k in range(len(own)))
    shown = sorted((lost, k) for k, lost in places[:MOST_ROWS])
    rows = [
        (
            _where(lost, labels),
            _where(x, labels),
            limit_words(x.kind),
            f"{x.old:g}",
            f"{x.new:g} {x.unit}",
        )
        for lost, x in ((lost, remedies[lost][k]) for lost, k in shown)
    ]
    if rows:
        columns = ["<loss of", "<where", "<limit", "is", "<needs"]
        yield table("Unsurvivable outages", columns, rows, _cut(len(places), "", "outage_actions"))
    if advice := reworded(report._advice):
        yield note(f"{advice}.")


def _where(finding: Finding, labels: Labels) -> str:
    return labelled(finding.where, labels.of(finding))


def _worth(limit: BindingLimit) -> float:
    """Multipliers are compared for each per unit, or voltages would always lead."""
    return limit.multiplier * PER_UNIT.get(limit.unit, 100)


def _headings(result: Result) -> list[str]:
    unit = result._unit and f"\n{result._unit} per\nlimit unit"
    return ["<where", "<limit", "<at", f"multiplier{unit}"]


def _cells(limit: BindingLimit, labels: Labels) -> tuple[str, ...]:
    at = f"{round(limit.limit, 6) + 0.0:.5g} {limit.unit}"
    return _where(limit, labels), limit_words(limit.kind), at, figure(limit.multiplier, 4)


def _cut(count: int, which: str, name: str) -> str:
    shown = f"{MOST_ROWS} {which}".rstrip()
    return f"{shown} of {count:,}; --out writes {name}.csv" * (count > MOST_ROWS)
