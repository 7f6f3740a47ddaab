"""The labels and lengths of steps, from the columns of a file that tell the time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mopf._typing import Floats
from mopf.case.time_steps import HOUR, are_stamps, first_gap, hours_between
from mopf.errors import CaseError
from mopf.formats.dates import read_stamps, time_of_day
from mopf.formats.profile_headings import HOURS_IN

_DAY = 24 * HOUR
_NAMES_OF_DATES = ("time", "date", "snapshot")
# The range of a number that is a date, the seconds in its unit, and the day from which it counts.
_NUMBERED_DATES = (
    (20_000, 80_000, _DAY, "1899-12-30"),
    (1e8, 5e9, 1, "1970-01-01"),
    (1e11, 5e12, 1e-3, "1970-01-01"),
)
_SERIAL_ROUNDING = 5  # seconds; a serial date with four decimals is this far off


class TimeColumn(NamedTuple):
    """`values` are numbers, time stamps or text. `hint` is the unit or format in the heading."""

    name: str
    hint: str
    values: Any
    place: Callable[[int], str]


def read_times(columns: Sequence[TimeColumn], *, even: bool) -> tuple[Any, Floats | None]:
    """Labels, and hours if the columns tell them. Unless `even`, there may be gaps."""
    columns = [_with_stamps(column) for column in _with_joined_text(columns)]
    dated = [column for column in columns if are_stamps(column.values)]
    timed = [column for column in columns if _hours_of(column) is not None]
    if len(dated) > 1:
        raise CaseError(f"{dated[1].place(0)}: {dated[0].name} has the time stamps; keep one")
    if dated:
        stamps = dated[0].values
        is_daily = stamps.dtype.kind == "M" and (stamps == stamps.astype("datetime64[D]")).all()
        if timed and is_daily:
            stamps = stamps + _since_midnight(timed[0])
        return stamps, hours_between(stamps, dated[0].place, even=even)
    column = (timed or columns)[-1]
    if column.values.dtype.kind == "O":
        return column.values, None
    hours = _hours_of(column)
    lengths = _lengths(column, column.values if hours is None else hours, hours is not None, even)
    if hours is None and even and column.name in _NAMES_OF_DATES and (lengths != 1).any():
        raise CaseError(f"{column.place(1)}: its unit is open; name it 'time [h]' or 'time [min]'")
    is_whole = column.values.dtype.kind == "f" and not (column.values % 1).any()
    labels = column.values.astype(np.intp) if is_whole else column.values
    return labels, None if hours is None else lengths


def _is_clock(column: TimeColumn) -> bool:
    return column.values.dtype.kind == "U" and time_of_day(str(column.values[0])) is not None


def _with_joined_text(columns: Sequence[TimeColumn]) -> list[TimeColumn]:
    """A date and a time of day, which may have a UTC offset, as one column."""
    named = {column.name: column for column in columns if column.values.dtype.kind == "U"}
    date, time = named.get("date"), named.get("time") or named.get("hour")
    if date is None or time is None or ":" in date.values[0]:
        return list(columns)
    joined = np.char.add(np.char.add(date.values, " "), time.values)
    others = [column for column in columns if column is not date and column is not time]
    return [*others, date._replace(values=joined)]


def _with_stamps(column: TimeColumn) -> TimeColumn:
    values = column.values
    if values.dtype.kind == "U" and not _is_clock(column):
        is_index = not any(name in column.name for name in (*_NAMES_OF_DATES, "hour"))
        if is_index and sum(map(str.isdigit, values[0])) < 4:
            return column._replace(values=values.astype(object))
        return column._replace(values=read_stamps(values.tolist(), column.hint, column.place))
    is_date = any(name in column.name for name in _NAMES_OF_DATES) and "step" not in column.name
    if values.dtype.kind != "f" or not is_date or column.hint.lower() in HOURS_IN:
        return column
    if values.min() > 19000100 and values.max() < 22000000:
        written = [f"{value:.0f}" for value in values]
        return column._replace(values=read_stamps(written, column.hint, column.place))
    for low, high, unit, origin in _NUMBERED_DATES:
        if low <= values.min() and values.max() <= high:
            seconds = values * unit
            minutes = np.round(seconds / 60) * 60
            if unit == _DAY and np.abs(seconds - minutes).max() < _SERIAL_ROUNDING:
                seconds = minutes
            return column._replace(values=np.datetime64(origin, "s") + _as_seconds(seconds))
    return column


def _as_seconds(seconds: Floats) -> Any:
    return np.round(seconds).astype(np.intp).astype("timedelta64[s]")


def _hours_of(column: TimeColumn) -> Floats | None:
    if _is_clock(column):
        hours = np.array([time_of_day(cell) for cell in column.values.tolist()], dtype=float)
        if np.isnan(hours).any():
            step = int(np.isnan(hours).argmax())
            raise CaseError(f"{column.place(step)}: {str(column.values[step])!r:.40} is no time")
        return hours
    if column.values.dtype.kind != "f":
        return None
    if column.hint and column.hint.lower() not in HOURS_IN:
        raise CaseError(f"{column.place(0)}: numbers cannot be read as {column.hint:.40}")
    unit = HOURS_IN.get(column.hint.lower() or column.name)
    return None if unit is None else column.values * unit


def _since_midnight(column: TimeColumn) -> Any:
    hours = np.asarray(_hours_of(column))
    counts_from_one = not _is_clock(column) and hours.min() == 1 and hours.max() >= 24
    return _as_seconds((hours - counts_from_one) * HOUR)


def _lengths(column: TimeColumn, times: Floats, wraps: bool, even: bool) -> Floats:
    """The steps between plain numbers. Times of day may start again at midnight."""
    seconds = np.round(np.diff(times) * HOUR).astype(np.intp)
    if not len(seconds):
        return np.ones(1)
    if wraps and times.max() <= 24:
        seconds[(seconds < 0) & np.isin(seconds + _DAY, seconds)] += _DAY
    if (seconds <= 0).any():
        step = int((seconds <= 0).argmax())
        fault = "repeats" if seconds[step] == 0 else "runs backwards from"
        raise CaseError(f"{column.place(step + 1)}: it {fault} the one before")
    if even and (gap := first_gap(seconds)) is not None:
        raise CaseError(f"{column.place(gap + 1)}: a gap; add what is missing, or an hours column")
    return np.append(seconds, seconds[-1]) / HOUR
