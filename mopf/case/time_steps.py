"""The lengths of steps, from the time stamps at which they start."""

from __future__ import annotations

import zoneinfo
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from mopf._typing import Floats, Ints
from mopf.errors import CaseError

HOUR = 3600
_EPOCH = datetime(1970, 1, 1)
_YEARS = np.array(["0002", "9999"], "datetime64[s]")  # a year inside what `datetime` holds


def are_stamps(labels: Any) -> bool:
    if labels is None or not len(labels):
        return False
    return labels.dtype.kind == "M" or isinstance(labels[0], datetime)


def hours_between(stamps: Any, place: Callable[[int], str], *, even: bool = True) -> Floats:
    """The length of each step. The last is as long as the one before, and a lone one is an hour.

    The stamps must increase and, if `even`, have no gap. `place` names a step in messages.
    """
    clock, offsets = _clock_and_offsets(stamps, place)
    if len(clock) < 2:
        return np.ones(len(clock))
    on_clock = np.diff(clock)
    seconds = _without_clock_changes(clock) if offsets is None else on_clock - np.diff(offsets)
    if (wrong := np.flatnonzero(seconds <= 0)).size:
        step = int(wrong[0]) + 1
        fault = "repeats" if seconds[step - 1] == 0 else "runs backwards from"
        raise CaseError(f"{place(step)}: {stamps[step]} {fault} the time stamp before it")
    last = _rest_of_months(clock)
    is_regular = last or (on_clock == on_clock[0]).all()
    if even and not is_regular and (gap := first_gap(seconds)) is not None:
        raise CaseError(
            f"{place(gap + 1)}: a gap in the time stamps: {stamps[gap + 1]} is "
            f"{seconds[gap] / HOUR:g} h after the one before, but the usual step is "
            f"{_usual(seconds) / HOUR:g} h; add what is missing, or give each step's hours"
        )
    return np.append(seconds, last or (on_clock[-1] if is_regular else seconds[-1])) / HOUR


def first_gap(lengths: Ints) -> int | None:
    """Lengths may only grow, or only shrink, and each must hold for two steps or more."""
    changes = np.flatnonzero(np.diff(lengths))
    runs = np.diff([-1, *changes, len(lengths) - 1])
    trends = set(np.sign(np.diff(lengths)[changes]).tolist())
    if not trends or (len(trends) == 1 and runs.min() > 1):
        return None
    return int(np.argmax(lengths != _usual(lengths)))


def _usual(lengths: Ints) -> int:
    values, counts = np.unique(lengths[lengths > 0], return_counts=True)
    return int(values[counts.argmax()]) if len(values) else HOUR


def _clock_and_offsets(stamps: Any, place: Callable[[int], str]) -> tuple[Ints, Ints | None]:
    """What the local clock shows, and how far it is ahead of UTC if known, in seconds."""
    offsets = None
    if getattr(stamps, "tz", None) is not None:
        clock = stamps.tz_localize(None).to_numpy()
        offsets = (clock - stamps.tz_convert(None).to_numpy()).astype("timedelta64[s]")
    elif stamps.dtype.kind == "M":
        clock = np.asarray(stamps)
    else:
        for step, stamp in enumerate(stamps):
            if not isinstance(stamp, datetime) or stamp != stamp:
                raise CaseError(f"{place(step)}: {stamp!r:.40} is not a time stamp")
            if (stamp.tzinfo is None) != (stamps[0].tzinfo is None):
                raise CaseError(f"{place(step)}: some time stamps have a UTC offset and some none")
        clock = np.array([stamp.replace(tzinfo=None) for stamp in stamps], "datetime64[us]")
        if stamps[0].tzinfo is not None:
            offsets = np.array([stamp.utcoffset() for stamp in stamps], "timedelta64[s]")
    clock = (clock + np.timedelta64(500, "ms")).astype("datetime64[s]")
    if not (is_valid := (clock >= _YEARS[0]) & (clock < _YEARS[1])).all():
        raise CaseError(f"{place(int(is_valid.argmin()))}: the time stamp is missing or no date")
    return clock.astype(np.intp), None if offsets is None else offsets.astype(np.intp)


def _without_clock_changes(clock: Ints) -> Ints:
    """The seconds between local times. A jump of an hour is daylight saving if one time zone
    changes its clocks at that moment, and at each such jump before it."""
    seconds = np.diff(clock)
    usual = _usual(seconds)
    if len(seconds) < 3 and usual == 2 * HOUR:
        usual = HOUR
    jumps = np.flatnonzero(np.abs(seconds - usual) == HOUR)
    zones = list(map(zoneinfo.ZoneInfo, zoneinfo.available_timezones())) if len(jumps) else []
    changed_on = set()
    for step in jumps:
        start, end = (_EPOCH + timedelta(seconds=int(time)) for time in clock[step : step + 2])
        before, after = start - timedelta(seconds=1), end.replace(fold=1)
        jump = timedelta(seconds=int(seconds[step] - usual))
        zones = [zone for zone in zones if _offset(zone, after) - _offset(zone, before) == jump]
        if not zones or end.date() in changed_on:
            break
        changed_on.add(end.date())
        seconds[step] = usual
    return seconds


def _offset(zone: zoneinfo.ZoneInfo, time: datetime) -> timedelta:
    return zone.utcoffset(time) or timedelta()


def _rest_of_months(clock: Ints) -> int:
    """If the stamps are evenly many calendar months apart, the last step's seconds; else 0."""
    times = clock.astype("datetime64[s]")
    months = times.astype("datetime64[M]")
    apart = np.diff(months)
    if (apart != apart[0]).any() or not apart[0]:
        return 0
    for anchors in (months, months + 1):
        if len(np.unique(times - anchors)) == 1:
            end = (anchors[-1] + apart[0]).astype("datetime64[s]")
            return int((end - anchors[-1]).astype(np.intp))
    return 0
