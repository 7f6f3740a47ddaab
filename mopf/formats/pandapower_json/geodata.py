"""The coordinates of a file, as the GeoJSON text that pandapower 3 keeps in the column `geo`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mopf.formats.pandapower_json.values import Frame, Net

_TABLES = ("bus", "line", "bus_dc", "line_dc")


@contextmanager
def kept_aside(net: Net) -> Iterator[None]:
    """pandapower would hand them to a library that builds the class which each one names."""
    kept = {}
    for table in _TABLES:
        shapes = _of_version_2(net.pop(f"{table}_geodata", None))
        if table in net:
            given = net[table].get("geo", {})
            shapes |= {index: shape for index, shape in given.items() if shape is not None}
            kept[table] = [_text(shapes.get(index)) for index in net[table].index]
            net[table]["geo"] = None
    yield
    for table, texts in kept.items():
        if texts:
            net[table]["geo"] = texts


def _of_version_2(frame: Frame | None) -> dict[int, Any]:
    if frame is None:
        return {}
    if "x" in frame and "y" in frame:
        points = frame[["x", "y"]].dropna().itertuples()
        return {index: {"coordinates": [x, y], "type": "Point"} for index, x, y in points}
    lines = frame["coords"].dropna().items() if "coords" in frame else ()
    return {index: {"coordinates": line, "type": "LineString"} for index, line in lines}


def _text(shape: Any) -> str | None:
    if isinstance(shape, dict):
        return json.dumps(shape, default=repr)
    return shape if isinstance(shape, str) else None
