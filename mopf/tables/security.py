"""The outages of a secure result: what binds before and after them, and what would have to give."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mopf.case import Case
from mopf.results.actions import Action
from mopf.results.outages import Outage
from mopf.results.point import OperatingPoint
from mopf.results.prices import BindingLimit
from mopf.results.result import Result
from mopf.results.security import SecurityReport
from mopf.tables.labels import (
    element_labels,
    limited_row,
)
from mopf.tables.limits import limit_columns
from mopf.tables.table import Column, number_column, text_column


def outage_columns(point: OperatingPoint) -> tuple[Column, ...]:
    """The outages that bind or were left out. Those secured at no cost are not listed."""
    return findings(point.case, getattr(point, "security", None))


def findings(case: Case, report: SecurityReport | None) -> tuple[Column, ...]:
    """`limits` has all of an outage's in one cell, for files. A reader is shown their count."""
    found = []
    if report:
        for finding, outages in (
            ("cannot be survived", report.unsurvivable),
            ("binding", report.binding),
            ("splits the grid", dict.fromkeys(report.splitting, ())),
        ):
            found += [(lost, finding, why) for lost, why in outages.items()]
    tables = {"branch": "branch", "generator": "gen"}
    limits = text_column("limits", ["; ".join(map(str, why)) for _, _, why in found])
    return (
        text_column("outage", [str(lost) for lost, _, _ in found]),
        text_column("finding", [finding for _, finding, _ in found]),
        replace(limits, is_shown=False),
        *element_labels(case, [(tables[lost.kind], lost.row - 1) for lost, _, _ in found]),
        Column("limit_count", np.array([len(why) for _, _, why in found], np.intp), usual=0),
    )


def base_case_limits(point: OperatingPoint) -> tuple[Column, ...]:
    """No rows without security, where they are the binding limits."""
    return limit_columns(point.case, base_binding(point) or (), getattr(point, "_unit", ""))


def base_binding(point: OperatingPoint) -> tuple[BindingLimit, ...] | None:
    return point.security._base_binding if isinstance(point, Result) and point.security else None


def post_contingency_limits(point: OperatingPoint) -> tuple[Column, ...]:
    return limits_after(point.case, getattr(point, "security", None))


def limits_after(case: Case, report: SecurityReport | None) -> tuple[Column, ...]:
    pairs = [(lost, x) for lost, own in report.binding.items() for x in own] if report else []
    outages = text_column("outage", [str(lost) for lost, _ in pairs])
    return outages, *limit_columns(
        case, [limit for _, limit in pairs], report._unit if report else ""
    )


def outage_actions(point: OperatingPoint) -> tuple[Column, ...]:
    report = getattr(point, "security", None)
    return actions_after(point.case, report.unsurvivable if report else {})


def actions_after(case: Case, remedies: Mapping[Outage, Sequence[Action]]) -> tuple[Column, ...]:
    pairs = [(lost, action) for lost, own in remedies.items() for action in own]
    outages = text_column("outage", [str(lost) for lost, _ in pairs])
    return outages, *action_columns(case, [action for _, action in pairs])


def action_columns(case: Case, actions: Sequence[Action]) -> tuple[Column, ...]:
    labels = element_labels(case, [limited_row(case, action) for action in actions])
    return (
        text_column("where", [action.where for action in actions]),
        text_column("kind", [action.kind for action in actions]),
        number_column("old", [action.old for action in actions]),
        number_column("new", [action.new for action in actions]),
        text_column("unit", [action.unit for action in actions]),
        *(column for column in labels if column.is_text),
    )
