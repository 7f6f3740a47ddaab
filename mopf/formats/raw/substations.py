"""The longitude and latitude of the buses, from the substations of versions 34 and 35."""

from __future__ import annotations

import numpy as np

from mopf.case import Case
from mopf.case.coordinates import COORDINATES
from mopf.formats.raw.sections import RawFile


def with_coordinates(case: Case, raw: RawFile) -> Case:
    """A substation at latitude and longitude 0, the defaults, has no place."""
    rows = [
        (node.integer("I"), *place)
        for station, *nodes in raw.entries.get("substation", ())
        if any(place := (station.number("LONG"), station.number("LATI")))
        for node in nodes
    ]
    if not rows:
        return case
    return case.replace(extras={**case.extras, COORDINATES: np.unique(rows, axis=0)})
