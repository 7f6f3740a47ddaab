"""Profiles from a CSV or Parquet file."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mopf._csv import Table, read_table
from mopf._files import decode, errors_naming, read_bytes
from mopf._typing import Floats
from mopf.case import Case
from mopf.case.profiles import Profiles, check_size
from mopf.case.validation import LARGEST
from mopf.errors import CaseError, warn
from mopf.formats import profile_headings as headings
from mopf.formats.bundled import locate
from mopf.formats.dates import as_labels
from mopf.formats.profile_times import TimeColumn, read_times

_SIGNS = "%$€£¥"
_NUMBER_LIKE = re.compile(r"[-+]?[0-9]+([.,][0-9]+)*([eE][-+]?[0-9]+)?")
_DOTTED_DATE = re.compile(r"[0-9]+\.[0-9]{1,2}\.[0-9]+")


class _Column(NamedTuple):
    """`unit` is one that stands elsewhere than in the heading."""

    heading: str
    values: Any
    unit: str = ""


def load_profiles(path: str | os.PathLike[str], case: Case) -> Profiles:
    """The profiles in a CSV or Parquet file, or the bundled "sunny_day", checked against a case.

    Each row is a step. Columns are named as in `load_scale`, `pd 31`, `pg_max Solar A [kW]` and
    `hours`. Time stamps, in a column such as `time`, give the labels and the steps' lengths.

    What the file leaves out stays as in the case. A CSV file may have any form that
    `Case.with_costs` reads. `pd_31`, `pd:31`, `pd.31`, `pd@31`, `pd[31]`, `pd(31)` and `Pd bus 31`
    all mean `pd 31`. A unit follows, as in `pd_31_kw`, or stands in a row under the header. W, kW,
    GW, var, kvar, Gvar, %, min, s and the units of costs are converted.

    The labels come from a column named `time`, `timestamp`, `date`, `datetime`, `hour` or `step`,
    an unnamed first column, or the pandas index of a Parquet file:

    - `2025-06-01T10:00+02:00`, `01.06.2025 10:00`, `6/13/25 10:00 AM` and `1 Jun 2025` are time
      stamps. Labels are `datetime64`, or `datetime` objects if they have a UTC offset.
    - `date` beside `time` or `hour` is one stamp. Hours that count from 1 to 24 start at 00:00.
    - `45809.4167` is a spreadsheet's serial date (1954 to 2119), and `1748772000` is Unix time.
    - `10:00`, or a number under `hour` or `time [min]`, is a time. It may start again at midnight.
    - Other numbers count steps, and must rise evenly.

    A stamp is the start of its step, and the last step is as long as the one before. Stamps that
    repeat or run backwards are refused, and so is a gap. In local time without offsets, an hour may
    be missing or repeated where a time zone changes to or from daylight saving.

    Uneven steps need an `hours` column. The exceptions are calendar months, and steps that only get
    longer or only shorter, with each length held at least twice, as in a look-ahead horizon.

    Dates with points have the day first. For `01/02/2025`, the order is that in which the whole
    column is valid and has no gap. If both are, the header `time [dd/mm/yyyy]` must settle it.
    """
    if not isinstance(path, str | os.PathLike) or not isinstance(case, Case):
        raise CaseError(
            f"load_profiles takes a path and a Case, not {type(path).__name__} "
            f"and {type(case).__name__}"
        )
    file = Path(os.path.expanduser(path))
    if not file.suffix:
        file = locate(os.fsdecode(path), "profile")
    with errors_naming(file):
        return parse(read_bytes(file), case)


def parse(data: bytes, case: Case) -> Profiles:
    """The profiles in the content of a file."""
    if data.startswith(b"PAR1"):
        return _profiles(case, _parquet_columns(data), lambda step: f"row {step + 1}")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise CaseError("this is a workbook or an archive; save the table as CSV or Parquet")
    text = decode(data)
    table = read_table(text, headings.is_quantity)
    if table is None:
        first = re.split(r"\s*[\t;,|\"]\s*", text.lstrip()[:1000].partition("\n")[0])
        if other := [heading for heading in first if not headings.time_heading(heading)]:
            raise CaseError(f"line 1: {headings.unknown(other[0])}")
        raise CaseError("line 1: no header names a profile, such as load_scale or 'pd 31'")
    if not table.rows:
        raise CaseError("the file has a header and no steps")
    check_size(len(table.rows), len(table.headings))
    if not any(map(headings.time_heading, table.headings)):
        _check_no_empty_row(text, table)
    return _profiles(case, _csv_columns(table), lambda step: f"line {table.lines[step]}")


def _check_no_empty_row(text: str, table: Table) -> None:
    """With no times to tell, an empty row may be a step whose values are missing."""
    skipped = set(range(table.lines[0], table.lines[-1])).difference(table.lines)
    lines = text.split("\n") if skipped else []
    for line in sorted(skipped):
        if not lines[line - 1].strip(f'{table.delimiter}" '):
            raise CaseError(f"line {line}: {table.headings[0]} is blank")


def _csv_columns(table: Table) -> list[_Column]:
    units = table.units[1] if table.units else [""] * len(table.headings)
    columns = [
        _without_sign(_Column(*one))
        for one in zip(table.headings, zip(*table.rows, strict=True), units, strict=True)
        if one[0] or any(one[1])
    ]
    for column in columns:
        if not headings.is_quantity(column.heading) and not headings.time_heading(column.heading):
            raise CaseError(f"line {table.header_line}: {headings.unknown(column.heading)}")
    if any(not column.heading for column in columns[1:]):
        raise CaseError(f"line {table.header_line}: a column other than the first has no name")
    numeric = [_is_numeric(column) for column in columns]
    cells = (column.values for column, is_so in zip(columns, numeric, strict=True) if is_so)
    mark = table.decimal_mark(chain.from_iterable(cells))
    return [
        one._replace(
            values=table.numbers(one.values, mark, one.heading or "the first column")
            if is_numeric
            else np.array([cell[:100] for cell in one.values])
        )
        for one, is_numeric in zip(columns, numeric, strict=True)
    ]


def _is_numeric(column: _Column) -> bool:
    first = column.values[0]
    is_number = _NUMBER_LIKE.fullmatch(first) and not _DOTTED_DATE.fullmatch(first)
    return headings.is_quantity(column.heading) or bool(is_number)


def _without_sign(column: _Column) -> _Column:
    """A spreadsheet writes % or a currency into every cell of a column that is formatted so."""
    for sign in _SIGNS:
        if all(sign in cell for cell in column.values):
            cells = [cell.replace(sign, "", 1).strip() for cell in column.values]
            return _Column(column.heading, cells, column.unit or sign)
    return column


def _parquet_columns(data: bytes) -> list[_Column]:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise ImportError('Parquet files need pyarrow: pip install "mopf[parquet]"') from None
    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(data))
        check_size(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read()
        if not table.num_rows:
            raise CaseError("the file has no steps")
        index = json.loads((table.schema.metadata or {}).get(b"pandas", "{}")).get("index_columns")
        columns = []
        for name, values in zip(table.column_names, table.columns, strict=True):
            heading = name.strip()
            is_known = headings.is_quantity(heading) or headings.time_heading(heading)
            heading = "index" if name in (index or ()) and not is_known else heading
            columns.append(_Column(heading, _from_arrow(heading, values)))
    except CaseError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise CaseError(f"the Parquet file cannot be read: {error}") from None
    return columns


def _from_arrow(heading: str, values: Any) -> Any:
    from pyarrow import types

    if values.null_count:
        row = values.is_null().to_pylist().index(True) + 1
        raise CaseError(f"row {row}: {heading} is blank or NaN")
    kind = values.type
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        return values.cast("float64", safe=False).to_numpy()
    if headings.is_quantity(heading):
        raise CaseError(f"the column {heading!r} holds {kind}, not numbers")
    if types.is_timestamp(kind) and kind.tz:
        return as_labels(values.to_pylist())
    if types.is_timestamp(kind) or types.is_date(kind):
        return values.to_numpy()
    return np.array([str(value).strip()[:100] for value in values.to_pylist()])


def _profiles(case: Case, columns: Sequence[_Column], row: Callable[[int], str]) -> Profiles:
    reader, times = headings.HeadingReader(case), []
    given: dict[str, dict[int | None, Floats]] = {}
    seen: dict[tuple[str, int | None], str] = {}
    for column in columns:
        if time := headings.time_heading(column.heading):
            _check_numbers(column, row, -LARGEST)
            hint = time[1] or column.unit
            times.append(TimeColumn(time[0], hint, column.values, _cell(row, column.heading)))
            continue
        quantity, element, unit = reader.read(column.heading)
        if (quantity, element) in seen:
            first = seen[quantity, element]
            raise CaseError(f"the columns {first!r} and {column.heading!r} mean the same; keep one")
        seen[quantity, element] = column.heading
        _check_numbers(column, row, 0 if quantity == "hours" else -LARGEST)
        given.setdefault(quantity, {})[element] = column.values * _factor(quantity, unit, column)
    if not given:
        raise CaseError("no column is a profile, such as load_scale or 'pd 31'")
    if None in given.get("load_scale", ()) and len(given["load_scale"]) > 1:
        raise CaseError("load_scale is given both for all buses and for some; keep one")
    arguments: dict[str, Any] = {name: one.get(None, one) for name, one in given.items()}
    if times:
        arguments["labels"], hours = read_times(times, even="hours" not in given)
        stated = arguments.setdefault("hours", hours)
        if hours is not None and (differs := ~np.isclose(stated, hours, rtol=0.01)[:-1]).any():
            step = int(differs.argmax())
            warn(
                f"{row(step)}: hours is {stated[step]:g}, and is taken as it stands, "
                f"though the next step starts {hours[step]:g} h later"
            )
    profiles = Profiles(**arguments)
    profiles._on(case, row)
    return profiles


def _cell(row: Callable[[int], str], heading: str) -> Callable[[int], str]:
    return lambda step: f"{row(step)}, column {heading or 1!r}"


def _check_numbers(column: _Column, row: Callable[[int], str], lowest: float) -> None:
    values = column.values
    if values.dtype.kind == "f" and not (is_valid := (values > lowest) & (values < LARGEST)).all():
        step = int(is_valid.argmin())
        shown = f"{values[step]:g}".replace("nan", "NaN")
        raise CaseError(
            f"{row(step)}: {column.heading} is {shown}, "
            f"not a {'positive ' * (lowest == 0)}finite number below {LARGEST:g}"
        )


def _factor(quantity: str, unit: str, column: _Column) -> float:
    if quantity == "linear_cost" and unit and column.unit in _SIGNS:
        return headings.factor(quantity, unit, column.heading)
    stated = [one for one in (unit, column.unit) if one]
    factors = {headings.factor(quantity, one, column.heading) for one in stated}
    if len(factors) > 1:
        raise CaseError(f"{column.heading} is in {unit} in the header, and in {column.unit} below")
    return factors.pop() if factors else 1.0
