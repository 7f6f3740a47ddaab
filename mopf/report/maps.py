"""What the page needs for its map, beyond the tables. `assets/map.js` draws it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from mopf.case import Case
from mopf.maps import scene
from mopf.results.point import OperatingPoint
from mopf.results.result import Result

RESOLUTION = 10**6  # of the longer side


def map_of(points: Sequence[OperatingPoint]) -> dict[str, Any]:
    """The points of a sweep may have different grids. Each grid is laid out once."""
    grids: list[dict[str, Any]] = []
    known: dict[tuple[bytes, bytes], int] = {}
    at_points = []
    for point in points:
        case = point.case
        key = scene.link_ends(case).tobytes(), scene.given_places(case).tobytes()
        if known.setdefault(key, len(grids)) == len(grids):
            grids.append(_grid(case))
        at_points.append({"grid": known[key], **_state(point)})
    units = {scene.price_unit(point) for point in points if isinstance(point, Result)}
    return {
        "grids": grids,
        "points": at_points,
        "marks": {name: asdict(mark) for name, mark in scene.MARKS.items()},
        "shades": {"buses": scene.BUS_SHADES, "links": scene.LINK_SHADES},
        "priceUnit": units.pop() if len(units) == 1 else "objective per MW",
    }


def _grid(case: Case) -> dict[str, Any]:
    """In whole numbers, with y going down as on a screen."""
    places, aspect = scene.places_of(case)
    places = places * [1, -aspect]
    places -= places.min(axis=0)
    x, y = np.rint(places.T / (places.max() or 1) * RESOLUTION).astype(int).tolist()
    start, end = scene.link_ends(case).tolist()
    return {"x": x, "y": y, "from": start, "to": end}


def _state(point: OperatingPoint) -> dict[str, Any]:
    names = ("vm", "lmp") if isinstance(point, Result) else ("vm",)
    return {
        "ranges": {x: scene.colour_range(getattr(point, x)[point._energised]) for x in names},
        "marked": {name: rows.tolist() for name, rows in scene.marked(point).items() if len(rows)},
        "out": np.flatnonzero(~scene.live_links(point)).tolist(),
    }
