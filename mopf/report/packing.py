"""The numbers of a page, made small enough to send. `assets/data.js` reads them back."""

from __future__ import annotations

import base64
import json
import math
import zlib
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from mopf._typing import Floats, Ints
from mopf.tables import Column, Table

KINDS = {"O": "text", "b": "truth", "f": "number"}
MANY = 20_000  # values in a column, at all points together
DIGITS = 5  # for more than MANY values that have no set decimals


def compress(data: object) -> str:
    """A line of JSON, then the bytes in `data`, each of which the JSON gives by where it starts.

    The result has only letters, digits and "+/=", so no name can break out of the page.
    """
    tail = bytearray()

    def start_of(block: bytes) -> int:
        tail.extend(block)
        return len(tail) - len(block)

    text = json.dumps(data, separators=(",", ":"), allow_nan=False, default=start_of)
    return base64.b64encode(zlib.compress(text.encode() + b"\n" + tail, 6)).decode()


def pack(tables: Sequence[Table]) -> dict[str, Any]:
    """One table as it is at each point, without the columns that say nothing at any."""
    columns = [
        _pack_column(versions, is_list=tables[0].columns[0].is_text)
        for place, versions in enumerate(zip(*(table.columns for table in tables), strict=False))
        if place == 0 or any(column.is_informative for column in versions)
    ]
    return {"name": tables[0].name, "title": tables[0].title, "columns": columns}


def _pack_column(versions: Sequence[Column], is_list: bool) -> dict[str, Any]:
    """The rows of a list, such as the binding limits, differ in their units."""
    first, arrays = versions[0], [column.values for column in versions]
    kind = KINDS.get(first.values.dtype.kind, "count")
    about = {"name": first.name, "unit": first.label_unit, "decimals": first.decimals, "kind": kind}
    if all(np.array_equal(first.values, values, kind == "number") for values in arrays):
        return {**about, "same": _listed(first)}
    is_large = kind == "number" and sum(map(len, arrays)) > MANY
    if first.decimals is not None and _alike(arrays):
        return {**about, **_as_fixed(np.array(arrays), first.decimals)}
    if is_large and not is_list and _alike(arrays):
        return {**about, **_as_floating(np.array(arrays))}
    return {**about, **_pooled([_listed(column, DIGITS if is_large else 8) for column in versions])}


def _listed(column: Column, digits: int = 8) -> list[Any]:
    values = column.without_noise.tolist()
    if column.values.dtype.kind != "f":
        return values
    return [_rounded(value, column.decimals, digits) for value in values]


def _rounded(value: float, decimals: int | None, digits: int) -> float | str:
    """A little finer than is shown. JSON has no NaN or infinity, so these are text."""
    if not math.isfinite(value):
        return json.dumps(value)
    return float(f"{value:.{digits}g}") if decimals is None else round(value, decimals)


def _alike(arrays: Sequence[Floats]) -> bool:
    """Whether all are of moderate size, with blanks in the same rows."""
    blank = np.isnan(arrays[0])
    return all(
        np.array_equal(np.isnan(values), blank) and (np.abs(values[~blank]) < 1e9).all()
        for values in arrays
    )


def _as_fixed(matrix: Floats, decimals: int) -> dict[str, Any]:
    """In whole units of the last digit shown."""
    return {"power": decimals, **_as_steps(np.rint(matrix * 10.0**decimals))}


def _as_floating(matrix: Floats) -> dict[str, Any]:
    """With DIGITS digits, and no more decimals than a usual value then has.

    A value stands as its rank among all such numbers, so that near values have near codes.
    """
    sizes = np.abs(matrix)
    usual = max(np.median(np.percentile(np.nan_to_num(sizes), 75, axis=1)), 1e-9)
    power = max(DIGITS - 1 - math.floor(math.log10(usual)), 0)
    units = sizes * 10.0**power
    dropped = np.floor(np.log10(np.maximum(units / 10 ** (DIGITS - 1), 1)))
    ranks = np.rint(units / 10**dropped) + 9 * 10 ** (DIGITS - 1) * dropped
    return {"power": power, "digits": DIGITS, **_as_steps(np.sign(matrix) * ranks)}


def _as_steps(whole: Floats) -> dict[str, Any]:
    """Whole numbers, as their differences from point to point.

    Neighbouring points are alike, so these are small numbers. Along a smooth front the differences
    of the differences are smaller still, and the `order` is whichever takes fewer bits.
    """
    numbers: Ints = np.nan_to_num(whole).astype(np.int64)
    first: Any = np.diff(numbers, axis=0, prepend=0)
    second = np.diff(first, axis=0, prepend=0)
    order = 1 + int(np.log1p(np.abs(second)).sum() < np.log1p(np.abs(first)).sum())
    return {
        "steps": _variable_length((first, second)[order - 1].T.ravel()),
        "order": order,
        "shape": whole.shape,
        "blank": np.flatnonzero(np.isnan(whole[0])).tolist(),
    }


def _variable_length(numbers: Ints) -> bytes:
    """0, -1, 1, -2... become 0, 1, 2, 3..., in seven bits to a byte from the lowest.

    The eighth bit says that more follow.
    """
    rest = 2 * np.abs(numbers) - (numbers < 0)
    lengths = 1 + np.searchsorted(128 ** np.arange(1, 9), rest, side="right")
    packed, at = np.empty(lengths.sum(), np.uint8), lengths.cumsum() - lengths
    while len(rest):
        more = rest > 127
        packed[at] = (rest & 127) + 128 * more
        rest, at = rest[more] >> 7, at[more] + 1
    return packed.tobytes()


def _pooled(lists: list[list[Any]]) -> dict[str, Any]:
    """Lists of any lengths. Values that recur, as a limit does that binds at many points, stand
    once in a `pool`, and each list has the steps from one place in it to the next."""
    pool = {value: place for place, value in enumerate(dict.fromkeys(chain(*lists)))}
    if 4 * len(pool) > sum(map(len, lists)):
        return {"each": lists}
    places = (np.array([pool[value] for value in own], np.intp) for own in lists)
    return {"pool": list(pool), "each": [np.diff(own, prepend=0).tolist() for own in places]}
