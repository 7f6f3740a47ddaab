"""What a notebook shows: a line that sums up, a few notes, and the first rows of each table."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from html import escape

from mopf._numbers import fixed
from mopf.case import Case
from mopf.case.columns import Bus, Gen
from mopf.fronts.decisions import PayoffTable
from mopf.fronts.front import Front
from mopf.results.diagnosis import Diagnosis
from mopf.results.point import OperatingPoint
from mopf.results.prices import Multipliers
from mopf.results.security import SecurityReport
from mopf.tables.catalogue import is_for_reading, tables_of
from mopf.tables.fronts import front_table, payoff_columns
from mopf.tables.inputs import case_tables
from mopf.tables.limits import multiplier_table
from mopf.tables.security import action_columns, actions_after, findings, limits_after
from mopf.tables.table import (
    NO_MATHS,
    Table,
    as_html,
)

LONGEST_NOTE = 600  # characters


def notebook_html(
    shown: object,
    tables: Sequence[Table],
    notes: Sequence[str] = (),
    whole: Mapping[str, str] | None = None,
) -> str:
    """Its `repr`, the notes, and the tables that have rows, of which all but the first are folded.

    `whole` has the expression that gives all rows of a table, where that is not `to_pandas(name)`.
    """
    parts = [f"<p><strong>{as_html(repr(shown)[1:-1], LONGEST_NOTE)}</strong></p>"]
    parts += [f"<p>{as_html(note, LONGEST_NOTE)}</p>" for note in notes if note]
    for place, table in enumerate(filter(len, tables)):
        pointer = (whole or {}).get(table.name, f'.to_pandas("{table.name}")')
        parts.append(
            f"<details{'' if place else ' open'}><summary>{escape(table.title)} ({len(table):,})"
            f"</summary>{table.html(pointer)}</details>"
        )
    return f'<div class="{NO_MATHS}">{"".join(parts)}</div>'


def point_html(point: OperatingPoint) -> str:
    tables = [table for name, table in tables_of(point).items() if is_for_reading(point, name)]
    report = getattr(point, "security", None)
    return notebook_html(point, tables, [report._advice] if report else [])


def front_html(front: Front) -> str:
    return notebook_html(front, [front_table(front)], whole={"front": ".to_pandas()"})


def case_html(case: Case) -> str:
    load, reactive = case.bus[:, [Bus.PD, Bus.QD]].sum(axis=0)
    most = case.gen[case.gen_in_service, Gen.PMAX].sum()
    capacity = f"{fixed(most)} MW" if math.isfinite(most) else "without limit"
    totals = f"Load {fixed(load)} MW and {fixed(reactive)} Mvar; capacity {capacity}"
    tables = case_tables(case)
    whole = {table.name: f".{attribute}" for attribute, table in tables.items()}
    return notebook_html(case, [*tables.values()], [f"{totals}; base {case.base_mva:g} MVA"], whole)


def diagnosis_html(diagnosis: Diagnosis) -> str:
    case, remedies = diagnosis.relaxed_case, getattr(diagnosis, "unsurvivable", None)
    columns = actions_after(case, remedies) if remedies else action_columns(case, diagnosis.actions)
    table = Table("actions", columns)
    return notebook_html(diagnosis, [table], diagnosis.reasons, {"actions": ".actions"})


def multipliers_html(multipliers: Multipliers) -> str:
    note = "The gain in the objective for each unit by which a limit is loosened."
    table = multiplier_table(multipliers)
    return notebook_html(multipliers, [table], [note], {table.name: "vars(multipliers)"})


def payoff_html(payoff: PayoffTable) -> str:
    return notebook_html(payoff, [Table("payoff_table", payoff_columns(payoff))])


def security_html(report: SecurityReport) -> str:
    case = report._before.case
    tables = [
        Table("outages", findings(case, report)),
        Table("post_contingency_limits", limits_after(case, report)),
        Table("outage_actions", actions_after(case, report.unsurvivable)),
    ]
    whole = {table.name: f'result.to_pandas("{table.name}")' for table in tables}
    return notebook_html(report, tables, [report._price_text, report._advice], whole)
