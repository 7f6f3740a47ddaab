"""The coordinates of a net's buses: GeoJSON in `bus.geo`, or before version 3, `bus_geodata`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case.columns import Bus
from mopf.case.coordinates import COORDINATES
from mopf.errors import warn
from mopf.formats.pandapower_net.elements import Net


def coordinate_fields(net: Net, bus: Floats, rows: Ints) -> dict[str, Floats]:
    """Buses that closed switches join take the place of the first that has one."""
    given: list[tuple[int, Any]] = []
    bus_rows = dict(zip(net["bus"].index.tolist(), rows.tolist(), strict=True))
    if "geo" in net["bus"]:
        given += zip(bus_rows, net["bus"]["geo"].tolist(), strict=True)
    if {"x", "y"} <= {*getattr(old := net.source.get("bus_geodata"), "columns", ())}:
        pairs = ({"coordinates": pair} for pair in zip(old["x"], old["y"], strict=True))
        given += zip(old.index.tolist(), pairs, strict=True)
    places: dict[int, tuple[float, float]] = {}
    faulty = []
    for index, geo in given:
        if index not in bus_rows or not (isinstance(geo, str | Mapping) and geo):
            continue
        try:
            if point := json.loads(geo) if isinstance(geo, str) else geo:
                x, y = map(float, point["coordinates"][:2])
                if x == x and y == y:
                    places.setdefault(bus_rows[index], (x, y))
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
            faulty.append(index)
    if faulty:
        warn(f"coordinates that are not a point are left out ({len(faulty)}, from bus {faulty[0]})")
    if not places:
        return {}
    return {COORDINATES: np.column_stack([bus[list(places), Bus.NUMBER], list(places.values())])}
