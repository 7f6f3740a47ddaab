"""Where the buses are on a map. The field `bus_coords` has rows of bus number, x and y."""

from __future__ import annotations

from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case.data import AnyCase, CaseData
from mopf.case.elements import as_numbers, by_row, is_labelled
from mopf.case.validation import LARGEST, as_matrix
from mopf.errors import CaseError

COORDINATES = "bus_coords"
FIELDS = (COORDINATES, "bus_coord", "bus_coordinates", "bus_geo", "bus_geodata")


def coordinates_of(case: CaseData) -> Floats:
    """A field may also have just x and y, in a row for each bus."""
    places = np.full((len(case.bus), 2), np.nan)
    name = next((name for name in FIELDS if name in case.extras), COORDINATES)
    table = as_matrix(name, case.extras.get(name, ()))
    if table.shape == places.shape:
        places[:] = table
    elif table.size and table.shape[1] == 3:
        rows = case._find_buses(table[:, 0])
        places[rows[rows >= 0]] = table[rows >= 0, 1:]
    elif table.size:
        raise CaseError(
            f"{name} has {len(table)} rows of {table.shape[1]}, but needs rows of bus, x and y, "
            f"or x and y for each of the {len(places)} buses",
            name,
        )
    places[~(np.abs(places) < LARGEST).all(axis=1)] = np.nan
    places.flags.writeable = False
    return places


def set_coordinates(case: AnyCase, given: Any) -> AnyCase:
    extras = {name: value for name, value in case.extras.items() if name not in FIELDS}
    if given is None:
        return case.replace(extras=extras)
    if is_labelled(given):
        places = coordinates_of(case).copy()
        for row, pair in by_row(case, "bus", given, "coordinates").items():
            what = f"the coordinates of bus {case.bus_numbers[row]}"
            if (numbers := as_numbers(pair, what)).shape != (2,):
                raise CaseError(f"{what} must be a pair (x, y), not {pair!r:.80}")
            places[row] = numbers
    elif (places := as_numbers(given, "coordinates")).shape != (len(case.bus), 2):
        raise CaseError(
            f"coordinates has the shape {places.shape}, but needs x and y for each of the "
            f"{len(case.bus)} buses; a dict gives them for some"
        )
    if len(far := np.flatnonzero((np.abs(places) >= LARGEST).any(axis=1))):
        raise CaseError(
            f"the coordinates of bus {case.bus_numbers[far[0]]} must be below {LARGEST:g}, "
            "or NaN if they are not known"
        )
    table = np.column_stack([case.bus_numbers, places])[~np.isnan(places).any(axis=1)]
    return case.replace(extras={**extras, COORDINATES: table})
