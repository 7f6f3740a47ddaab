"""What `mopf contingencies` prints."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict

from rich.console import RenderableType

from mopf._numbers import fixed, some
from mopf.cli.documents import Document
from mopf.cli.labels import Labels, labelled
from mopf.cli.layout import MOST_ROWS, counted, facts, heading, table
from mopf.results.outages import Outage
from mopf.results.result import Result
from mopf.studies.security.analysis import ContingencyAnalysis


def document(analysis: ContingencyAnalysis) -> Document:
    labels = Labels(analysis.point.case)
    outages = {one: asdict(one) | labels.of(one) for one in analysis.outages + analysis.splitting}
    return {
        "case": analysis.point.case.name,
        **{
            name: [outages[one] for one in getattr(analysis, name)]
            for name in ("outages", "violated", "not_converged", "splitting")
        },
        "violations": [
            vars(one) | {"outage": outages[one.outage]} | labels.of(one)
            for one in analysis.violations
        ],
    }


def view(analysis: ContingencyAnalysis) -> Iterator[RenderableType]:
    labels, worst = Labels(analysis.point.case), analysis.violations._worst_of_each()

    def listed(outages: tuple[Outage, ...]) -> str:
        return some([labelled(one, labels.of(one)) for one in outages]) or "none"

    start = "optimum" if isinstance(analysis.point, Result) else "power flow"
    yield heading(analysis.point.case.name, f"contingency analysis of its {start}")
    yield facts(
        [
            ("Outages", f"{len(analysis.outages):,}, of which {len(worst):,} with violations"),
            ("Not converged", listed(analysis.not_converged)),
            ("Split the grid", listed(analysis.splitting)),
        ]
    )
    rows = [
        (
            labelled(one.outage, labels.of(one.outage)),
            labelled(one.where, labels.of(one)),
            one.kind,
            fixed(one.value, 4 if one.unit == "pu" else 2),
            fixed(one.limit, 4 if one.unit == "pu" else 2),
            one.unit,
            count - 1 or "",
        )
        for one, count in worst[:MOST_ROWS]
    ]
    if rows:
        columns = ["<outage", "<where", "<what", "value", "limit", "<unit", "more"]
        remark = f"{len(rows)} of {counted(len(analysis.violations), 'violation')}"
        remark += "; --out writes all" * (len(rows) < len(analysis.violations))
        yield table("The worst violation of each outage", columns, rows, remark)
