"""A contingency analysis as tables."""

from __future__ import annotations

import numpy as np

from mopf.errors import CaseError
from mopf.studies.security.analysis import ContingencyAnalysis
from mopf.tables import Column, Table, number_column, row_numbers, text_column
from mopf.tables.notebook import notebook_html


def table_of(analysis: ContingencyAnalysis, name: str) -> Table:
    if name not in TABLES:
        raise CaseError(f"no table is called {name!r}: use {' or '.join(map(repr, TABLES))}")
    return TABLES[name](analysis)


def violation_table(analysis: ContingencyAnalysis) -> Table:
    violations, outages = analysis.violations, analysis.outages
    records, limits = violations._records, violations._limits
    sides, side = np.unique(
        2 * records["entry"] + (records["value"] > records["limit"]), return_inverse=True
    )
    described = [limits.describe(one // 2, one % 2 == 1) for one in sides.tolist()]
    kind, element, where, unit = np.array(described, dtype=object).reshape(-1, 4)[side].T
    of_outages = np.array([(str(one), one.kind, one.row) for one in outages], dtype=object)
    outage, outage_kind, outage_row = of_outages.reshape(-1, 3)[records["outage"]].T
    columns = (
        row_numbers("rank", len(records)),
        Column("outage", outage),
        Column("outage_kind", outage_kind),
        Column("outage_row", outage_row.astype(int)),
        Column("kind", kind),
        Column("element", element.astype(int)),
        Column("where", where),
        Column("value", records["value"]),
        Column("limit", records["limit"]),
        Column("before", limits.before[records["entry"]]),
        Column("unit", unit),
        Column("severity", violations._severity),
    )
    return Table("violations", columns)


def contingency_table(analysis: ContingencyAnalysis) -> Table:
    """Each outage with its worst violation. Those without a power flow come first."""
    each = analysis.violations._worst_of_each()
    worst, counts = {one.outage: one for one, _ in each}, {one.outage: n for one, n in each}
    status = dict.fromkeys(analysis.not_converged, "not converged")
    status |= dict.fromkeys(worst, "violated")
    status |= {one: "within limits" for one in analysis.outages if one not in status}
    status |= dict.fromkeys(analysis.splitting, "splits the grid")

    def texts(name: str) -> Column:
        return text_column(name, [getattr(worst.get(one), name, "") for one in status])

    def numbers(name: str) -> Column:
        return number_column(name, [getattr(worst.get(one), name, None) for one in status])

    columns = (
        row_numbers("rank", len(status)),
        text_column("outage", [*map(str, status)]),
        text_column("status", [*status.values()]),
        Column("violations", np.array([counts.get(one, 0) for one in status], dtype=int)),
        *map(texts, ("kind", "where")),
        *map(numbers, ("value", "limit", "before")),
        texts("unit"),
        numbers("severity"),
    )
    return Table("contingencies", columns)


def analysis_html(analysis: ContingencyAnalysis) -> str:
    """Without the table of all violations, of which a large grid has millions."""
    count = len(analysis.violations)
    note = f"Each outage with its worst violation; to_pandas() has all {count:,}." * bool(count)
    return notebook_html(analysis, [contingency_table(analysis)], [note])


TABLES = {"violations": violation_table, "contingencies": contingency_table}
