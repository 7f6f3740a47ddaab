"""The numbers of a page, made small enough to send. `assets/data.js` reads them back."""

from __future__ import annotations

import base64
import json
import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.tables import Column, Table

KINDS = {"O": "text", "b": "truth", "f": "number"}


def compress(data: object) -> str:
    """The result has only letters, digits and "+/=", so no name can break out of the page."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode(), 4)).decode()


def pack(tables: Sequence[Table]) -> dict[str, Any]:
    """One table as it is at each point, without the columns that say nothing at any."""
    columns = [
        _pack_column(versions)
        for place, versions in enumerate(zip(*(table.columns for table in tables), strict=False))
        if place == 0 or any(column.is_informative for column in versions)
    ]
    return {"name": tables[0].name, "title": tables[0].title, "columns": columns}


def _pack_column(versions: Sequence[Column]) -> dict[str, Any]:
    first, arrays = versions[0], [column.values for column in versions]
    kind = KINDS.get(first.values.dtype.kind, "count")
    about = {"name": first.name, "unit": first.label_unit, "decimals": first.decimals, "kind": kind}
    if all(np.array_equal(first.values, values, kind == "number") for values in arrays):
        return {**about, "same": _listed(first)}
    if first.decimals is not None and _alike(arrays):
        return {**about, **_as_steps(np.array(arrays), first.decimals)}
    return {**about, "each": [_listed(column) for column in versions]}


def _listed(column: Column) -> list[Any]:
    values = column.without_noise.tolist()
    if column.values.dtype.kind != "f":
        return values
    return [_rounded(value, column.decimals) for value in values]


def _rounded(value: float, decimals: int | None) -> float | str:
    """A little finer than is shown. JSON has no NaN or infinity, so these are text."""
    if not math.isfinite(value):
        return json.dumps(value)
    return float(f"{value:.8g}") if decimals is None else round(value, decimals)


def _alike(arrays: Sequence[Floats]) -> bool:
    """Whether all are of moderate size, with blanks in the same rows."""
    blank = np.isnan(arrays[0])
    return all(
        np.array_equal(np.isnan(values), blank) and (np.abs(values[~blank]) < 1e9).all()
        for values in arrays
    )


def _as_steps(matrix: Floats, decimals: int) -> dict[str, Any]:
    """Each point's change from the one before, in whole units of the last digit shown.

    Neighbouring points are alike, so these are small numbers, and compress several times better.
    """
    digits = np.rint(np.nan_to_num(matrix) * 10**decimals).astype(np.int64)
    return {
        "steps": np.diff(digits, axis=0, prepend=0).tolist(),
        "blank": np.flatnonzero(np.isnan(matrix[0])).tolist(),
    }
