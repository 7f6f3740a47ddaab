"""The numbers of a page, made small enough to send. `assets/data.js` reads them back."""

from __future__ import annotations

import base64
import json
import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mopf.tables import Column, Table

SIGNIFICANT_DIGITS = 6
LONG_COLUMN = 100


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
    about = {
        "name": first.name,
        "unit": first.unit,
        "decimals": first.decimals,
        "kind": {"O": "text", "b": "truth", "f": "number"}.get(first.values.dtype.kind, "count"),
    }
    if all(np.array_equal(first.values, values, about["kind"] == "number") for values in arrays):
        return {**about, "same": _listed(first.values, first.decimals)}
    if about["kind"] == "number" and (steps := _as_steps(arrays, first.decimals)):
        return {**about, **steps}
    return {**about, "each": [_listed(values, first.decimals) for values in arrays]}


def _listed(values: NDArray[Any], decimals: int | None) -> list[Any]:
    """JSON has no NaN or infinity, so these travel as text."""
    if values.dtype.kind != "f":
        return values.tolist()
    numbers = values if decimals is None else values.round(decimals)
    return [x if math.isfinite(x) else json.dumps(x) for x in numbers.tolist()]


def _as_steps(arrays: Sequence[NDArray[Any]], decimals: int | None) -> dict[str, Any] | None:
    """Each point's change from the one before, in whole units of the last digit shown.

    Neighbouring points are alike, so these are small numbers, and compress several times better.
    """
    if len({len(values) for values in arrays}) > 1 or len(arrays[0]) < LONG_COLUMN:
        return None
    matrix = np.array(arrays)
    blank = np.isnan(matrix[0])
    matrix[:, blank] = np.where(np.isnan(matrix[:, blank]), 0, np.nan)
    if not (np.abs(matrix) < 1e9).all():
        return None
    if decimals is None:
        largest = np.abs(matrix).max(axis=1, keepdims=True).clip(min=1e-30)
        scales = 10 ** (SIGNIFICANT_DIGITS - np.ceil(np.log10(largest)))
    else:
        scales = np.full((len(matrix), 1), 10.0**decimals)
    steps = np.diff(np.rint(matrix * scales).astype(np.int64), axis=0, prepend=0)
    return {
        "steps": steps.tolist(),
        "scales": scales.ravel().tolist(),
        "blank": np.flatnonzero(blank).tolist(),
    }
