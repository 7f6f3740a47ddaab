"""The names and pandapower keys by which the user knows the elements of a case."""

from __future__ import annotations

from mopf.case import Case
from mopf.case.elements import names_of
from mopf.results.actions import Action
from mopf.results.outages import Outage
from mopf.results.prices import BindingLimit
from mopf.results.violations import Violation
from mopf.tables.labels import ACTION_TABLES, key_texts, limited_table

TABLES = {"bus": "bus", "gen": "generator", "branch": "branch", "dcline": "dc_line"}

Finding = BindingLimit | Action | Outage | Violation


class Labels:
    """`names` and `keys` follow the rows of each table, and lack a table that has none."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.names = {table: list(own) for table in TABLES if any(own := names_of(case, table))}
        self.keys = {table: own for table in TABLES if any(own := key_texts(case, table))}

    def of_row(self, table: str, row: int) -> dict[str, str]:
        """The `name` and the `pandapower` key of a row from 0, each only if it has one."""
        columns = {"name": self.names.get(table), "pandapower": self.keys.get(table)}
        return {label: own[row] for label, own in columns.items() if own and own[row]}

    def of(self, finding: Finding) -> dict[str, str]:
        if isinstance(finding, Outage):
            return self.of_row("branch" if finding.kind == "branch" else "gen", finding.row - 1)
        table = ACTION_TABLES.get(finding.kind) or limited_table(finding.kind)
        if table is None:
            return {}
        row = self.case.bus_rows(finding.element) if table == "bus" else finding.element - 1
        return self.of_row(table, int(row))


def labelled(where: object, labels: dict[str, str]) -> str:
    """Such as "branch 5 (2-3) [North, line 4]"."""
    return f"{where} [{', '.join(dict.fromkeys(labels.values()))}]" if labels else str(where)
