"""The tables of a file as DataFrames, with each value checked against its column's type."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np

from mopf.errors import CaseError
from mopf.formats.pandapower_json.values import Frame, class_of, content, plain, refusal

CLASSES = ("DataFrame", "GeoDataFrame")

Cells = list[Any]
Layout = tuple[Cells, dict[str, Cells]]  # the index, and the cells of each column

_NUMERIC = {int, float, bool, type(None)}


def read(written: dict[str, Any], empty: Frame | None) -> Frame:
    """`empty` is the table of an empty net, if it has one of this name."""
    import pandas

    body, dtypes = content(written), written.get("dtype")
    if not isinstance(body, dict):
        raise refusal(body, "a table")
    if class_of(written) == "GeoDataFrame":
        index, columns = _features(body)
    elif written.get("orient", "split" if "data" in body else "columns") == "split":
        index, columns = _split(body)
    else:
        index, columns = _by_column(body)
    index = _index(index, is_required=empty is not None)
    usual = {} if empty is None else {name: dtype.kind for name, dtype in empty.dtypes.items()}
    series = {}
    for name, cells in columns.items():
        declared = str(dtypes.get(name)) if isinstance(dtypes, dict) else None
        if {dict, list} & {*map(type, cells)}:
            cells = plain(cells)
        _check(name, cells, index, usual.get(name, "O"), declared)
        series[name] = _typed(cells, declared)
    if not index and empty is not None and not columns:
        return empty
    labels = pandas.Index(index, dtype=None if index else np.int64)
    return pandas.DataFrame(series, index=labels, columns=list(series))


def _split(body: dict[str, Any]) -> Layout:
    for part in ("columns", "index", "data"):
        if not isinstance(body.get(part), list):
            raise CaseError(f"the table has no list of {part}")
    names, index, rows = [*map(str, body["columns"])], body["index"], body["data"]
    _check_unique(names, "column")
    if names and len(rows) != len(index):
        raise CaseError(f"the table has {len(rows)} rows and {len(index)} indices")
    for label, row in zip(index, rows, strict=False):
        if not isinstance(row, list) or len(row) != len(names):
            raise CaseError(f"index {label!s:.40}: {refusal(row, f'{len(names)} values')}")
    return index, {name: [row[place] for row in rows] for place, name in enumerate(names)}


def _by_column(body: dict[str, Any]) -> Layout:
    for name, cells in body.items():
        if not isinstance(cells, dict):
            raise CaseError(f"column {name}: {refusal(cells, 'values by index')}")
    index = list(dict.fromkeys(label for cells in body.values() for label in cells))
    return index, {name: [cells.get(label) for label in index] for name, cells in body.items()}


def _features(body: dict[str, Any]) -> Layout:
    try:
        rows = {feature["id"]: dict(feature["properties"]) for feature in body["features"]}
    except (KeyError, TypeError, ValueError):
        raise refusal(body, "features with an id and properties") from None
    names = dict.fromkeys(name for row in rows.values() for name in row)
    return list(rows), {name: [row.get(name) for row in rows.values()] for name in names}


def _index(labels: Cells, is_required: bool) -> Cells:
    """Whole numbers, which only a table of the user's own can do without."""
    if not all(type(label) is int and abs(label) < 2**53 for label in labels):
        others = [label for label in labels if not re.fullmatch(r"-?\d{1,15}(\.0)?", str(label))]
        if others and is_required:
            raise refusal(others[0], "a whole number as an index")
        labels = [*range(len(labels))] if others else [int(float(label)) for label in labels]
    if is_required:
        _check_unique(labels, "index")
    return labels


def _check_unique(labels: Cells, what: str) -> None:
    if len(set(labels)) < len(labels):
        raise CaseError(f"the {what} {Counter(labels).most_common(1)[0][0]} occurs more than once")


def _check(name: str, cells: Cells, index: Cells, kind: str, declared: str | None) -> None:
    """`kind` is NumPy's letter for the column's type in an empty net."""
    is_flag = declared == "bool" or name == "in_service"
    is_number = kind in "fiub" or re.match(r"float|u?int", declared or "", re.IGNORECASE)
    if is_flag:
        wanted, bad = "true or false", [cell not in (True, False) for cell in cells]
    elif is_number:
        wanted, bad = "a number", [type(cell) not in _NUMERIC for cell in cells]
    else:
        return
    if any(bad):
        row = bad.index(True)
        raise CaseError(f"index {index[row]}, column {name}: {refusal(cells[row], wanted)}")


def _typed(cells: Cells, declared: str | None) -> Any:
    """The declared type only selects among these. No value is rounded to fit it."""
    import pandas

    kinds = {*map(type, cells)}
    if declared is None and cells and kinds <= _NUMERIC and kinds != {type(None)}:
        declared = "bool" if kinds == {bool} else "object" if bool in kinds else "int"
    declared = declared or "object"
    if declared == "bool":
        return np.array(cells, dtype=bool)
    with suppress(OverflowError, TypeError):
        if declared == "boolean" and kinds <= {bool, type(None)}:
            return pandas.array(cells, dtype="boolean")
        if re.match(r"float|u?int", declared, re.IGNORECASE):
            numbers = np.array(cells, dtype=float)
            is_whole = (np.abs(numbers) < 2**53) & (numbers == numbers.round())
            if re.match(r"u?int", declared) and is_whole.all():
                return numbers.astype(np.int64)
            if re.match(r"U?Int", declared) and (is_whole | np.isnan(numbers)).all():
                return pandas.array(numbers, dtype="Int64")
            return numbers
    return np.fromiter(cells, dtype=object, count=len(cells))
