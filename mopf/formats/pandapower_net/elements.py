"""The tables of a net as NumPy arrays. Optional tables and columns may be absent or hold NaN."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mopf import errors
from mopf._typing import Floats, Ints, Mask
from mopf.errors import CaseError

NETWORK_OPTIONS = {
    "calculate_voltage_angles": True,
    "consider_line_temperature": False,
    "neglect_open_switch_branches": False,
    "switch_rx_ratio": 2,
    "trafo3w_losses": "hv",
    "trafo_model": "t",
}
FLEXIBLE = ("sgen", "load", "storage")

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
        is_named = isinstance(self.given_name, (str, int)) and self.given_name != ""
        return str(self.given_name) if is_named else self.label


class Table:
    """A DataFrame, or some of its rows. Each column passes through pandas once at most."""

    def __init__(self, name: str, frame: Any = None) -> None:
        self.name, self._frame = name, frame
        self._rows: Ints | slice = slice(None)
        self._arrays: dict[str, NDArray[Any]] = {}
        self.index = np.empty(0, np.intp) if frame is None else np.asarray(frame.index)
        self.columns = dict.fromkeys(frame.columns.tolist() if len(self.index) else ())

    def __len__(self) -> int:
        return len(self.index)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def where(self, which: Mask) -> Table:
        part = object.__new__(Table)
        vars(part).update(vars(self), index=self.index[which])
        part._rows = np.flatnonzero(which) if isinstance(self._rows, slice) else self._rows[which]
        return part

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A column as it is, with None for what pandas counts as missing. Not to be written to."""
        if name not in self.columns:
            return np.full(len(self), None)
        if name not in self._arrays:
            series = self._frame[name]
            values = series.values
            if not isinstance(values, np.ndarray) or values.dtype == object:
                values = np.array(values, dtype=object)
                values[series.array.isna()] = None
            self._arrays[name] = values
        return self._arrays[name][self._rows]

    def numbers(self, name: str, absent: float = np.nan) -> Floats:
        """A copy of a column, in which NaN stays. `absent` is for a table without the column."""
        if name not in self.columns:
            return np.full(len(self.index), absent, dtype=float)
        try:
            return self[name].astype(float)
        except (TypeError, ValueError) as error:
            message = f"the column {name} of the net's {self.name} is not numeric: {error}"
            raise CaseError(message) from None

    def positions(self, indices: NDArray[Any]) -> Ints:
        """Where these stand in the index, or -1."""
        if not len(self) or not len(indices):
            return np.full(len(indices), -1)
        order = np.argsort(self.index, kind="stable")
        found = order[np.searchsorted(self.index, indices, sorter=order) % len(order)]
        return np.where(self.index[found] == indices, found, -1)

    def refuse(self, which: Mask, cause: str) -> None:
        if which.any():
            raise CaseError(f"{self.name} {self.index[which.argmax()]} of the net: {cause}")


class Net:
    """A view of a pandapower net, or of any mapping with its DataFrames and numbers.

    `keywords` take the place of what `set_user_pf_options` has stored. If `is_controlled`,
    pandapower runs the net's controllers.
    """

    def __init__(
        self, source: Any, keywords: Mapping[str, Any] | None = None, is_controlled: bool = False
    ) -> None:
        self.source, self.keywords, self.is_controlled = source, dict(keywords or {}), is_controlled
        self.stored_options: dict[str, Any] = source.get("user_pf_options") or {}
        self.options: dict[str, Any] = NETWORK_OPTIONS | self.stored_options | self.keywords
        if not isinstance(ratio := self.options["switch_rx_ratio"], Real):
            raise CaseError(f"switch_rx_ratio must be a number, not {ratio!r}")
        self._tables: dict[str, Table] = {}
        self._buses: dict[tuple[str, str], Ints] = {}

    def __getitem__(self, table: str) -> Table:
        if table not in self._tables:
            frame = self.source.get(table)
            self._tables[table] = Table(table, frame if hasattr(frame, "columns") else None)
        return self._tables[table]

    @cached_property
    def filled(self) -> list[str]:
        """The input tables that have rows."""
        return [
            table
            for table, frame in self.source.items()
            if not table.startswith(("res_", "_")) and hasattr(frame, "columns") and len(frame)
        ]

    @cached_property
    def sn_mva(self) -> float:
        return self.positive("sn_mva")

    def positive(self, name: str) -> float:
        value = self.source.get(name)
        if not isinstance(value, Real) or not 0 < float(value) < np.inf:
            raise CaseError(f"{name} of the net must be a positive number, not {value!r}")
        return float(value)

    def buses(self, table: str, end: str = "bus") -> Ints:
        """The position in `net.bus` of each element's bus."""
        if (table, end) not in self._buses:
            self._buses[table, end] = self.referred(self[table], end, "bus")
        return self._buses[table, end]

    def referred(self, frame: Table, name: str, target: str) -> Ints:
        """The positions in the table `target` of the elements that a column names."""
        found = self[target].positions(frame.numbers(name))
        if len(found) and found.min() < 0:
            cause = f"{name} is {frame[name][found.argmin()]}, and the net has no such {target}"
            frame.refuse(found < 0, cause)
        return found


def elements_of(table: str, frame: Table) -> list[Element]:
    pairs = zip(frame.index.tolist(), frame["name"].tolist(), strict=True)
    return [Element(table, index, name) for index, name in pairs]


def column(frame: Table, name: str, default: float) -> Floats:
    """The numbers, with `default` for those that are missing."""
    values = frame.numbers(name, default)
    if name in frame.columns:
        values[np.isnan(values)] = default
    return values


def in_service(frame: Table) -> Mask:
    return column(frame, "in_service", True) != 0


def controllable(net: Net, table: str) -> Mask:
    return column(net[table], "controllable", table == "gen") != 0


def labels(table: str, frame: Table, which: Mask) -> list[str]:
    return [f"{table} {index}" for index in frame.index[which].tolist()]


def warn(message: str, places: list[str]) -> None:
    """One warning for all the places, of which it names the first few, or none without any."""
    if places:
        more = f" and {len(places) - _MOST_NAMED} more" if len(places) > _MOST_NAMED else ""
        errors.warn(f"{', '.join(places[:_MOST_NAMED])}{more}: {message}")
