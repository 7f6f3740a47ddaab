"""Access to the tables of a net, whose optional columns may be absent or hold NaN."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np

from mopf._typing import Floats, Mask
from mopf.errors import CaseError, CaseWarning

Net = Any
Frame = Any

_MOST_NAMED = 3


class Element(NamedTuple):
    """What a row of the case stands for: `number` is the index in the net's `table`."""

    table: str
    number: int
    given_name: Any = None

    @property
    def label(self) -> str:
        return f"{self.table} {self.number}"

    @property
    def name(self) -> str:
        is_named = isinstance(self.given_name, str | int) and self.given_name != ""
        return str(self.given_name) if is_named else self.label


def elements_of(table: str, frame: Frame) -> list[Element]:
    names = frame["name"].tolist() if "name" in frame else [None] * len(frame)
    return [Element(table, int(i), name) for i, name in zip(frame.index, names, strict=True)]


def column(frame: Frame, name: str, default: float) -> Floats:
    if name not in frame:
        return np.full(len(frame), float(default))
    given, values = frame[name].notna().to_numpy(), np.full(len(frame), float(default))
    try:
        values[given] = frame[name][given].to_numpy(dtype=float)
    except (TypeError, ValueError) as error:
        raise CaseError(f"the column {name} of the net is not numeric: {error}") from None
    return values


def in_service(frame: Frame) -> Mask:
    return column(frame, "in_service", True) != 0


def controllable(net: Net, table: str) -> Mask:
    return column(net[table], "controllable", table == "gen") != 0


def options(net: Net) -> dict[str, Any]:
    """What `set_user_pf_options` has stored in the net."""
    return net.get("user_pf_options") or {}


def labels(table: str, frame: Frame, which: Mask) -> list[str]:
    return [f"{table} {index}" for index in frame.index[which]]


def warn(message: str, places: list[str]) -> None:
    """One warning for all the places, of which it names the first few, or none without any."""
    if places:
        more = f" and {len(places) - _MOST_NAMED} more" if len(places) > _MOST_NAMED else ""
        named = ", ".join(places[:_MOST_NAMED])
        warnings.warn(f"{named}{more}: {message}", CaseWarning, stacklevel=6)
