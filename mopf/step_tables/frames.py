"""The tables by name, for pandas and for notebooks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, timezone
from typing import TYPE_CHECKING, Any

import numpy as np

from mopf.errors import CaseError
from mopf.results.prices import KINDS, element_of
from mopf.schedules.schedule import RAMP_KINDS, Schedule
from mopf.stacked.chunk import ARRAYS
from mopf.stacked.stacked import TABLES, Stacked
from mopf.step_tables.binding import binding_frequency
from mopf.step_tables.elements import LONG_TABLES, concatenated, long_tables
from mopf.step_tables.overview import failure_table, step_table, unit_of_array, with_time
from mopf.step_tables.schedules import OF_A_SCHEDULE
from mopf.tables import Table, limited_table
from mopf.tables.notebook import notebook_html

if TYPE_CHECKING:
    import pandas

WHOLE_TABLES: Mapping[str, Callable[[Stacked], Table]] = {
    "steps": step_table,
    "failures": failure_table,
    "binding_frequency": binding_frequency,
}
NAMES = (*WHOLE_TABLES, *LONG_TABLES)
HEADINGS = {"bus": "bus", "gen": "generator", "branch": "branch", "dcline": "dc_line"}
OWNERS = {"linear": "row", "requirement": "zone", "interface": "interface"}


def table_names(stacked: Stacked) -> tuple[str, ...]:
    if isinstance(stacked, Schedule):
        return *(
            name for name in NAMES if name not in ("failures", "outages", *OF_A_SCHEDULE)
        ), *OF_A_SCHEDULE
    return NAMES


def pieces_of(stacked: Stacked, name: str) -> Iterator[Table]:
    """One of `table_names`, in at least one piece."""
    if isinstance(stacked, Schedule) and name in OF_A_SCHEDULE:
        return iter([OF_A_SCHEDULE[name](stacked)])
    return (
        iter([WHOLE_TABLES[name](stacked)]) if name in WHOLE_TABLES else long_tables(stacked, name)
    )


def stacked_frame(stacked: Stacked, name: str) -> pandas.DataFrame:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas needs pandas: pip install pandas") from None
    names = table_names(stacked)
    coupled = stacked._of_coupling if isinstance(stacked, Schedule) else {}
    if not isinstance(name, str) or name not in (*names, *ARRAYS, *KINDS, *coupled):
        raise CaseError(
            f"no table is called {name!r}: use {', '.join(names)}, "
            "or the name of an array or a multiplier, such as lmp or flow_from"
        )
    times = pandas.RangeIndex(len(stacked), name="step")
    if stacked.labels is not None:
        times = pandas.Index(uniform_labels(stacked.labels), name="time", tupleize_cols=False)
    if name not in names:
        heading, elements = columns_of_array(stacked, name)
        array = coupled[name].copy() if name in coupled else stacked._table(name)
        values = array.reshape(len(stacked), len(elements))
        frame = pandas.DataFrame(values, times, pandas.Index(elements, name=heading))
        frame.attrs["units"] = {name: unit} if (unit := unit_of_array(stacked, name)) else {}
        return frame
    table = concatenated(list(pieces_of(stacked, name)))
    frame = table.to_pandas()
    if name == "binding_frequency":
        return frame.set_index("kind", append=True)
    if name in ("summary", "limits"):
        return frame
    if stacked.labels is not None:
        frame = frame.reset_index().set_index(times[table["step"]])
    return (
        frame.set_index(table.columns[1].name, append=True) if name not in WHOLE_TABLES else frame
    )


def uniform_labels(labels: Any) -> Any:
    """Time stamps in a form that pandas and Arrow share. Those whose offsets differ are in UTC."""
    if not isinstance(labels, np.ndarray):
        return labels
    if labels.dtype.kind == "M":
        return labels.astype(np.result_type(labels.dtype, "datetime64[s]"))
    if all(isinstance(label, datetime) for label in labels):
        if len({label.utcoffset() for label in labels}) > 1:
            return [label.astimezone(timezone.utc) for label in labels]
        return labels.tolist()
    return labels


def columns_of_array(stacked: Stacked, name: str) -> tuple[str | None, list[Any]]:
    """What the columns of an array or a multiplier follow, and the number of each."""
    if isinstance(stacked, Schedule) and name in stacked._of_coupling:
        count = stacked._coupled[name].shape[1]
        return "generator" if name in RAMP_KINDS else "storage", [*range(1, count + 1)]
    if not (shape := stacked._shape(name)):
        return None, [name]
    if name.startswith("limit_"):
        return "limit", [*map(str, stacked._limits)]
    if not (table := limited_table(name) if name in KINDS else TABLES[name]):
        quantity = name.rpartition("_")[0]
        return OWNERS[quantity], [element_of(stacked.case, quantity, k)[0] for k in range(shape[0])]
    numbers = stacked.case.bus_numbers if table == "bus" else np.arange(1, shape[0] + 1)
    return HEADINGS[table], numbers.tolist()


def stacked_html(stacked: Stacked) -> str:
    tables = [make(stacked) for make in WHOLE_TABLES.values()]
    if isinstance(stacked, Schedule):
        tables = [make(stacked) for make in OF_A_SCHEDULE.values()] + tables
    return notebook_html(
        stacked,
        [with_time(stacked, x) for x in tables if len(x)],
        [getattr(stacked, "message", "")],
    )
