"""Dates and times of day, as people and spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from mopf.case.time_steps import hours_between
from mopf.errors import CaseError

_MONTHS = (
    *("jan|ene|gen", "feb|f[eé]v", "mar|mär|mrz", "apr|abr|avr", "may|mai|mag", "jun|juin|giu"),
    *("jul|juil|lug", "aug|ago|aoû", "sep|set", "oct|okt|out|ott", "nov", "dec|dez|dic|déc"),
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_CLOCK = (
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
)
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
    r"(?:(?P<compact>\d{8})|(?P<a>\d{1,4}|[^\W\d]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/.\s])\s*"
    r"(?P<b>\d\d?|[^\W\d]{3,9})(?:st|nd|rd|th)?[-/.,\s]+(?P<c>\d{1,4})\.?)"
    rf"(?:(?:t|_|,?\s+){_CLOCK}\s*(?P<zone>{'|'.join(_ZONES)})?"
    r"(?:(?P<sign>[-+])(?P<ahead>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?)?"
)
_FIRST_SHORT_YEAR = 1969  # as POSIX reads two digits


def time_of_day(text: str) -> float | None:
    """The hours since midnight of a text such as 13:30 or 1 PM."""
    found = re.fullmatch(_CLOCK, text.lower())
    if found and (":" in text or found["half"]):
        with suppress(ValueError):
            return _since_midnight(found) / timedelta(hours=1)
    return None


def read_stamps(cells: Sequence[str], hint: str, place: Callable[[int], str]) -> Any:
    """Time stamps. `hint` is what the header adds, such as "dd/mm/yyyy" or "UTC"."""
    written = []
    for step, cell in enumerate(cells):
        if not (found := _STAMP.fullmatch(cell.lower())):
            raise _no_date(place(step), cell)
        written.append(found)
    hint = hint.lower()
    stated = re.search(r"\b(d+\W+m|m+\W+d)", hint)
    orders = [stated[0][0] == "d"] if stated else [True, False]
    zone = timezone.utc if hint in ("utc", "gmt") else None
    readings = [_read_while_valid(written, is_day_first, zone) for is_day_first in orders]
    if (valid := max(map(len, readings))) < len(cells):
        raise _no_date(place(valid), cells[valid])
    readings = [one for one in readings if len(one) == valid]
    if readings[0] == readings[-1]:
        return as_labels(readings[0])
    differs = next(k for k, (one, other) in enumerate(zip(*readings, strict=True)) if one != other)
    labels = [as_labels(one) for one in readings]
    even = [one for one in labels if _is_even(one)]
    if len(even) == 1:
        return even[0]
    for one in sorted(labels, key=_span)[:1] if not even else ():
        try:
            hours_between(one, place)
        except CaseError as error:
            raise CaseError(f"{error} (the order of day and month is open too)") from None
    raise CaseError(
        f"{place(differs)}: {cells[differs]} is ambiguous, as the day or the month may be first; "
        "write dates as 2025-12-31, or add [dd/mm/yyyy] or [mm/dd/yyyy] to the column's name"
    )


def as_labels(stamps: Sequence[datetime]) -> Any:
    """NumPy's own type has no place for a UTC offset."""
    is_local = all(stamp.tzinfo is None for stamp in stamps)
    return np.array(stamps, "datetime64[s]" if is_local else object)


def _no_date(place: str, cell: str) -> CaseError:
    return CaseError(f"{place}: {cell!r:.40} is not a time stamp such as 2025-12-31 23:00")


def _span(stamps: Any) -> Any:
    first, last = (stamps[k] if stamps.dtype.kind == "M" else stamps[k].date() for k in (0, -1))
    return abs(last - first)


def _is_even(stamps: Any) -> bool:
    with suppress(CaseError):
        hours_between(stamps, str)
        return True
    return False


def _read_while_valid(
    written: Sequence[re.Match[str]], is_day_first: bool, zone: timezone | None
) -> list[datetime]:
    stamps = []
    with suppress(ValueError, OverflowError):
        for found in written:
            date = datetime(*_date(found, is_day_first), tzinfo=_zone(found) or zone)
            stamps.append(date + _since_midnight(found))
    return stamps


def _date(found: re.Match[str], is_day_first: bool) -> tuple[int, int, int]:
    if digits := found["compact"]:
        return int(digits[:4]), int(digits[4:6]), int(digits[6:])
    a, b, c = found.group("a", "b", "c")
    if a.isdigit() and len(a) == 4:
        return int(a), _month(b), int(c)
    if len(c) not in (2, 4):
        raise ValueError(c)
    year = int(c) if len(c) == 4 else _FIRST_SHORT_YEAR + (int(c) - _FIRST_SHORT_YEAR) % 100
    if a.isdigit() and (is_day_first or found["mark"] == "." or not b.isdigit()):
        return year, _month(b), int(a)
    return year, _month(a), int(b)


def _month(text: str) -> int:
    named = (number for number, names in enumerate(_MONTHS, 1) if re.match(names, text))
    return int(text) if text.isdigit() else next(named, 0)


def _since_midnight(found: re.Match[str]) -> timedelta:
    hour, minute = int(found["hour"] or 0), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if hour > (12 if found["half"] else 24) or max(minute, second) >= 60:
        raise ValueError(found[0])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    return timedelta(hours=hour, minutes=minute, seconds=round(second))


def _zone(found: re.Match[str]) -> timezone | None:
    if found["sign"]:
        offset = timedelta(hours=int(found["ahead"]), minutes=int(found["minutes"] or 0))
        return timezone(offset if found["sign"] == "+" else -offset)
    return timezone(timedelta(hours=_ZONES[found["zone"]])) if found["zone"] else None
