"""The tables of many steps as Parquet files."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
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
    """A file for each table of ALWAYS, and each other that has rows. A chunk is a row group."""
    times = _times(stacked, pyarrow := arrow())
    with replacing_report(path := Path(os.path.expanduser(folder)), MANIFEST) as draft:
        for name in table_names(stacked):
            pieces = pieces_of(stacked, name)
            first = next(pieces)
            rest = filter(len, chain([first], pieces))
            if (start := next(rest, None)) is None and name not in ALWAYS:
                continue
            about = _metadata(stacked, first)
            tables = _converted(chain([start or first], rest), times, about, pyarrow)
            head = next(tables)
            with pyarrow.parquet.ParquetWriter(draft / f"{name}.parquet", head.schema) as file:
                for table in chain([head], tables):
                    file.write_table(table)
    return path


def _times(stacked: Stacked, pyarrow: Any) -> Any:
    """Labels of a kind that Arrow lacks are written as text."""
    if stacked.labels is None:
        return None
    try:
        return pyarrow.array(uniform_labels(stacked.labels))
    except (pyarrow.ArrowException, TypeError):
        return pyarrow.array(label_texts(stacked, np.arange(len(stacked))))


def _metadata(stacked: Stacked, table: Table) -> dict[str, str]:
    units = {column.name: column.unit for column in table.columns if column.unit}
    about = {"version": VERSION, "table": table.name, "case": stacked.case.name, "units": units}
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
