"""Many steps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from rich.console import RenderableType

from mopf._numbers import in_unit
from mopf.batches.batch import Batch
from mopf.cli.labels import labelled
from mopf.cli.layout import MOST_ROWS, counted, facts, figure, fixed, heading, note, table
from mopf.cli.views.limits import limit_words
from mopf.cli.views.series import cause_of
from mopf.indices import Index
from mopf.step_tables.binding import binding_frequency
from mopf.step_tables.overview import label_texts, step_table, summed_up
from mopf.tables import Table


def batch(batch: Batch, indices: Sequence[Index]) -> Iterator[RenderableType]:
    done = int((batch.status == "done").sum())
    yield heading(batch.case.name, f"{done:,} of {counted(len(batch), 'step')} solved")
    if done:
        yield _totals(
            summed_up(step_table(batch, indices)), batch.hours[batch.status == "done"].sum()
        )
    if frequency := binding_frequency(batch):
        yield binding_view(frequency)
    if batch.errors:
        yield heading("Failed steps", "counted from 0")
        steps = list(batch.errors)[:MOST_ROWS]
        times = label_texts(batch, np.array(steps))
        yield facts(
            (f"{k}" + f"  {time}" * (batch.labels is not None), cause_of(batch.errors[k]))
            for k, time in zip(steps, times, strict=True)
        )
    if len(batch.errors) > MOST_ROWS:
        yield note(f"and {len(batch.errors) - MOST_ROWS:,} more without a solution")


def _totals(totals: Table, hours: float) -> RenderableType:
    rows = (
        (
            name,
            *(in_unit(x, unit) for x in figures),
            unit,
            in_unit(total, over) if over else "",
            over,
        )
        for name, *figures, unit, total, over in totals.rows()
    )
    headings = ["<", "lowest", "mean", "highest", "<", "total", "<"]
    return table("Totals", headings, rows, f"of the {hours:,.6g} h solved")


def binding_view(frequency: Table) -> RenderableType:
    top = frequency.take(slice(MOST_ROWS))
    names = [column for column in top.columns if column.name in ("name", "pandapower")]
    rows = (
        (
            labelled(top["where"][k], {x.name: x.values[k] for x in names if x.values[k]}),
            limit_words(top["kind"][k]),
            f"{top['steps'][k]:,}",
            fixed(top["share"][k], 1),
            figure(top["mean_multiplier"][k], 4),
        )
        for k in range(len(top))
    )
    headings = ["<where", "<limit", "steps", "% of time", "mean multiplier"]
    remark = f"{len(top)} of {len(frequency)}" * (len(top) < len(frequency))
    return table("Binding limits", headings, rows, remark)
