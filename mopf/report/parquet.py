"""The tables of many steps, or of many points, as Parquet files."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from mopf.report.folder import replacing_report
from mopf.stacked.stacked import Stacked
from mopf.step_tables.frames import pieces_of, table_names, uniform_labels
from mopf.step_tables.overview import label_texts
from mopf.tables import Table

VERSION = 1
MANIFEST = ".mopf-parquet.json"
ALWAYS = ("steps", "failures", "binding_frequency", "binding_limits")


def arrow() -> Any:
    try:
        import pyarrow.parquet
    except ImportError:
        raise ImportError('Parquet files need pyarrow: pip install "mopf[parquet]"') from None
    return pyarrow


def write_parquet(stacked: Stacked, folder: str | os.PathLike[str]) -> Path:
    """A file for each table of ALWAYS, and each other that has rows."""
    arrow()
    with replacing_report(path := Path(os.path.expanduser(folder)), MANIFEST) as draft:
        write_steps(draft, stacked, table_names(stacked))
    return path


def write_steps(folder: Path, stacked: Stacked, names: Iterable[str]) -> None:
    """A chunk is a row group."""
    times = _times(stacked, pyarrow := arrow())
    for name in names:
        pieces = pieces_of(stacked, name)
        first = next(pieces)
        rest = filter(len, chain([first], pieces))
        if (start := next(rest, None)) is None and name not in ALWAYS:
            continue
        about = _metadata(first, case=stacked.case.name)
        tables = _converted(chain([start or first], rest), times, about, pyarrow)
        head = next(tables)
        with pyarrow.parquet.ParquetWriter(folder / f"{name}.parquet", head.schema) as file:
            for table in chain([head], tables):
                file.write_table(table)


def write_points(folder: Path, tables: Sequence[Table], numbers: Sequence[int] | None) -> None:
    """Tables of the same kind, one below the other; with `numbers`, after a column of points."""
    pyarrow = arrow()
    pieces = _converted(iter(tables), None, _metadata(tables[0]), pyarrow)
    whole = pyarrow.concat_tables(list(pieces), promote_options="permissive")
    if numbers:
        whole = whole.add_column(0, "point", [np.repeat(numbers, [*map(len, tables)])])
    # Floats that never recur need no dictionary, and compress better with like bytes together.
    last = {column.name: column.values for column in tables[-1].columns}
    varying = [
        column.name
        for column in tables[0].columns
        if whole.schema.field(column.name).type == pyarrow.float64()
        and not np.array_equal(column.values, last.get(column.name, ()), equal_nan=True)
    ]
    pyarrow.parquet.write_table(
        whole,
        folder / f"{tables[0].name}.parquet",
        compression="zstd",
        use_dictionary=[name for name in whole.column_names if name not in varying],
        use_byte_stream_split=varying,
    )


def _times(stacked: Stacked, pyarrow: Any) -> Any:
    """Labels of a kind that Arrow lacks are written as text."""
    if stacked.labels is None:
        return None
    try:
        return pyarrow.array(uniform_labels(stacked.labels))
    except (pyarrow.ArrowException, TypeError):
        return pyarrow.array(label_texts(stacked, np.arange(len(stacked))))


def _metadata(table: Table, **more: str) -> dict[str, str]:
    units = {column.name: column.unit for column in table.columns if column.unit}
    about = {"version": VERSION, "table": table.name, **more, "units": units}
    return {"mopf": json.dumps(about)}


def _converted(
    tables: Iterator[Table], times: Any, metadata: dict[str, str], pyarrow: Any
) -> Iterator[Any]:
    for table in tables:
        columns = {
            column.name: pyarrow.array(column.values, pyarrow.string() if column.is_text else None)
            for column in table.columns
        }
        if times is not None and "step" in columns:
            columns = {"step": None, "time": times.take(columns["step"]), **columns}
        yield pyarrow.table(columns, metadata=metadata)
