"""Where each bus stands, the colours, and which limits are marked.

The links of a map are the case's branches, and after them its DC lines.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mopf import _numbers
from mopf._typing import Floats, Ints, Mask
from mopf.case import Case
from mopf.case.columns import Branch
from mopf.errors import CaseError, warn
from mopf.results.point import OperatingPoint
from mopf.results.prices import LIMITS, flow_limits, limits_of
from mopf.results.result import Result

BUS_SHADES = ("#6a2c91", "#2f6fd0", "#22b0b0", "#b5de2b")
LINK_SHADES = ("#b4bec9", "#a3aebb", "#8f98a3", "#e8b23a", "#d9480f")  # from none to the rating
FEW_BUSES = 200  # with more, the colours leave out the highest and lowest hundredth
EXCESS = {"vm": 1e-4, "flow": 5e-4}  # in pu, and as a share of the rating


@dataclass(frozen=True)
class Mark:
    """A kind of limit, drawn at buses or at the middle of links."""

    legend: str
    on_links: bool
    shape: str
    colour: str
    filled: bool = True


MARKS = {
    "generator": Mark("generator at a limit", False, "square", "#7b8896", filled=False),
    "vm_max": Mark("upper voltage limit", False, "up", "#e08a00", filled=False),
    "vm_min": Mark("lower voltage limit", False, "down", "#e08a00", filled=False),
    "bus_outage": Mark("voltage limit after an outage", False, "circle", "#d6249f", filled=False),
    "link_outage": Mark("branch limit after an outage", True, "diamond", "#d6249f", filled=False),
    "link": Mark("branch at a limit", True, "diamond", "#d6249f"),
    "vm_beyond": Mark("voltage beyond a limit", False, "circle", "#c8322b", filled=False),
    "link_beyond": Mark("overloaded", True, "cross", "#c8322b"),
}


def link_ends(case: Case) -> Ints:
    return np.hstack([case._branch_ends, case._dcline_ends])


def live_links(point: OperatingPoint) -> Mask:
    case = point.case
    in_service = np.r_[case.branch_in_service, case.dcline_in_service]
    return in_service & point._energised[link_ends(case)].all(axis=0)


def given_places(case: Case) -> Floats:
    try:
        return case.coordinates
    except CaseError as error:
        warn(f"the map does not use the case's coordinates: {error}")
        return np.full((len(case.bus), 2), np.nan)


def places_of(case: Case) -> tuple[Floats, float]:
    """x and y for each bus, and how much longer a unit of y is drawn than one of x.

    Links out of service count, so that an outage moves no bus. Coordinates are taken for
    longitude and latitude if they are in range, and further from the equator than they are tall.
    """
    from mopf.maps.layout import layout  # which loads scipy.sparse, slow to import

    given = given_places(case)
    x, y = given[~np.isnan(given[:, 0])].T
    in_range = len(x) and np.abs(x).max() <= 180 and np.abs(y).max() <= 80
    latitude = abs(y.max() + y.min()) / 2 if in_range else 0.0
    aspect = 1 / np.cos(np.radians(latitude)) if in_range and latitude > np.ptp(y) else 1.0
    return layout(link_ends(case), given), float(aspect)


def shares_of_rating(point: OperatingPoint) -> Floats:
    """NaN for a branch without a rating."""
    rating = flow_limits(point.case.branch[:, Branch.RATE_A])
    return np.where(np.isfinite(rating), point.loading / rating, np.nan)


def marked(point: OperatingPoint) -> dict[str, Ints]:
    """The rows of the buses or links that have each of the MARKS."""
    case, live = point.case, point._energised
    elements: dict[str, list[int]] = {name: [] for name in MARKS}
    for name, element in _binding(point):
        elements[name].append(element)
    found = {name: np.unique(np.array(own, dtype=np.intp)) for name, own in elements.items()}
    rows = {
        name: own - 1 if MARKS[name].on_links else case._find_buses(own)
        for name, own in found.items()
    }
    lower, upper = limits_of(case, "vm")
    excess = np.maximum(lower - point.vm, point.vm - upper)
    rows["vm_beyond"] = np.flatnonzero(live & (excess > EXCESS["vm"]))
    rows["link_beyond"] = np.flatnonzero(shares_of_rating(point) > 1 + EXCESS["flow"])
    return rows


def _binding(point: OperatingPoint) -> Iterator[tuple[str, int]]:
    """A mark for each binding limit that has a place, with a bus number or a link from 1."""
    if not isinstance(point, Result):
        return
    case, after = point.case, point.security.binding.values() if point.security else ()
    for is_after, limits in ((False, point.binding), *((True, own) for own in after)):
        for limit in limits:
            quantity = limit.kind.rpartition("_")[0]
            table = LIMITS[quantity][0] if quantity in LIMITS else None
            if table in ("branch", "dcline"):
                link = limit.element + len(case.branch) * (table == "dcline")
                yield "link_outage" if is_after else "link", link
            elif quantity == "vm":
                yield "bus_outage" if is_after else limit.kind, limit.element
            elif not is_after and (table == "gen" or quantity in ("capability", "reserve")):
                yield "generator", case.bus_numbers[case._gen_bus[limit.element - 1]]


def colour_range(values: Floats) -> tuple[float, float]:
    """A few extreme prices would leave all other buses one colour."""
    if not len(values):
        return 0.0, 1.0
    tail = 1 if len(values) > FEW_BUSES else 0
    low, high = np.percentile(values, [tail, 100 - tail])
    spare = max((1e-3 * max(abs(low), abs(high)) or 1.0) - (high - low), 0) / 2
    return float(low - spare), float(high + spare)


def prices_of(point: OperatingPoint) -> Floats:
    if not isinstance(point, Result):
        raise CaseError(
            f"this point of {point.case.name} has no prices: they come from an optimisation, "
            "such as solve, and not from a power flow"
        )
    return point.lmp


def price_unit(point: OperatingPoint) -> str:
    return _numbers.price_unit(getattr(point, "_unit", "")) or "objective per MW"
