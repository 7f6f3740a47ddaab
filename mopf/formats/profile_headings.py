"""What the heading of a column of profiles says: its quantity, element and unit."""

from __future__ import annotations

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

from mopf._files import errors_naming
from mopf.case import Case
from mopf.case.cost_units import to_dollars
from mopf.case.elements import NOUNS, matcher, names_of, row_of
from mopf.case.profiles import QUANTITIES, table_of
from mopf.errors import CaseError

HOURS_IN = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("min", "minutes"), 1 / 60),
    **dict.fromkeys(("s", "sec", "seconds"), 1 / 3600),
}

_SPELLINGS = {
    "load_scale": "load[-_ .]?scale",
    "pd": "pd",
    "qd": "qd",
    "pg_max": "pg?[-_ .]?max",
    "pg_min": "pg?[-_ .]?min",
    "linear_cost": "linear[-_ .]?cost",
    "hours": "hours|duration",
}
_QUANTITY = re.compile(
    "(?:" + "|".join(f"(?P<{name}>{text})" for name, text in _SPELLINGS.items()) + ")(?![a-z])",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"(time[-_ ]?stamp|date[-_ /]?time|time[-_ ]?step|time|date|hour|step|snapshot|period|index|t"
    r"|unnamed: 0|__index_level_\d+__|)(?:[_ ]*[(\[](.*)[)\]]|[_ ](utc|local|h|min|s))?",
    re.IGNORECASE,
)
_UNIT = r"(?i:[kmg]?(?:wh?|var?)|p\.?u\.?|%|pct|percent|h|min|s|[^\s_]+/[kmg]?wh)"
_WITH_UNIT = (
    re.compile(r"(?P<element>.*)[(\[](?P<unit>[^(\[]*)[)\]]"),
    re.compile(rf"(?P<element>|.*?[\s_/,])(?:in )?(?P<unit>{_UNIT})"),
    re.compile(rf"[(\[]?(?P<unit>{_UNIT})[)\]\s_:](?P<element>.*)"),
)
_SEPARATORS = " _:.@#=-/,"
_LONGEST = 300
_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_FACTORS = {
    "load_scale": dict.fromkeys(("pu", "p.u.", "p.u", "1", "x", "factor"), 1.0)
    | dict.fromkeys(("%", "pct", "percent"), 0.01),
    "qd": {f"{prefix}var": factor for prefix, factor in _PREFIXES.items()},
    "hours": HOURS_IN,
}
_MEGAWATTS = {f"{prefix}w": factor for prefix, factor in _PREFIXES.items()}
_OWN_UNITS = {"load_scale": "pu or %", "qd": "Mvar", "hours": "h"}


class Heading(NamedTuple):
    """`element` is a bus number or a generator's row from 1, if the column is for one."""

    quantity: str
    element: int | None
    unit: str


def is_quantity(heading: str) -> bool:
    return bool(_QUANTITY.match(heading))


def time_heading(heading: str) -> tuple[str, str] | None:
    """The name of a column of times, and what is said of its unit or format."""
    found = _TIME.fullmatch(heading)
    return (found[1].lower(), (found[2] or found[3] or "").strip()) if found else None


def unknown(heading: str) -> CaseError:
    word = re.split(r"[\s\d:@(\[]", heading.lower())[0]
    close = get_close_matches(word, [*QUANTITIES, "hours", "time"], 1)
    return CaseError(
        f"the column {heading!r:.60} is not known; "
        + (f"did you mean {close[0]!r}? " if close else "")
        + "A column is time, hours, load_scale, pd or qd with a bus, as in 'pd 31', "
        "or pg_max, pg_min or linear_cost with a generator"
    )


def factor(quantity: str, unit: str, heading: str) -> float:
    """What turns the numbers of a column into the unit of its quantity."""
    if not unit:
        return 1.0
    if quantity == "linear_cost":
        if "/" in unit or "per " in unit.lower() or re.fullmatch(r"[$€£¥]|USD|EUR", unit):
            return to_dollars(heading, unit if len(unit) > 3 else f"{unit}/MWh", 1)
    elif known := _FACTORS.get(quantity, _MEGAWATTS).get(unit.lower()):
        return known
    own = "$/MWh" if quantity == "linear_cost" else _OWN_UNITS.get(quantity, "MW")
    raise CaseError(f"{heading} is in {unit:.40}, which cannot be converted; give it in {own}")


class HeadingReader:
    def __init__(self, case: Case) -> None:
        self.case = case
        self._matches = {table: matcher(case, table) for table in ("bus", "gen")}
        self._names = {table: _by_plain_name(case, table) for table in ("bus", "gen")}

    def read(self, heading: str) -> Heading:
        found = _QUANTITY.match(heading)
        if not found or len(heading) > _LONGEST:
            raise unknown(heading)
        quantity, rest = str(found.lastgroup), heading[found.end() :].strip()
        table, readings = table_of(quantity), list(_readings(rest))
        for text, unit in readings:
            if not text and quantity in ("load_scale", "hours") and not _is_number(unit):
                return Heading(quantity, None, unit)
            if text and quantity != "hours" and len(rows := self._rows(table, text)) == 1:
                number = self.case.bus_numbers[rows[0]] if table == "bus" else rows[0] + 1
                return Heading(quantity, int(number), unit)
        if quantity == "hours":
            raise unknown(heading)
        text = next((text for text, unit in readings[::-1] if text or not _is_number(unit)), "")
        with errors_naming(f"column {heading!r}"):
            if text and not re.fullmatch(_UNIT, text):
                row_of(self.case, table, text)
            raise CaseError(f"name one {NOUNS[table]}, as in '{quantity} 2'")

    def _rows(self, table: str, text: str) -> list[int]:
        matches = self._matches[table]
        rows = matches(text) or self._names[table].get(_plain(text)) or matches(_plain(text))
        noun = re.fullmatch(rf"({table}|{NOUNS[table]})[ _:#]*(\d+)", text.lower())
        if not rows and noun:
            is_key = noun[1] in self.case.origin
            return matches((noun[1], noun[2]) if is_key else noun[2])
        return rows


def _readings(rest: str) -> Iterator[tuple[str, str]]:
    """The ways to read text as an element and a unit. A name may itself end like a unit."""
    yield rest.lstrip(_SEPARATORS), ""
    yield _unwrapped(rest), ""
    for pattern in _WITH_UNIT:
        if found := pattern.fullmatch(rest.lstrip(_SEPARATORS)):
            yield found["element"].strip(_SEPARATORS), found["unit"].strip(" -")
            yield _unwrapped(found["element"]), found["unit"].strip(" -")


def _unwrapped(text: str) -> str:
    text = text.strip(_SEPARATORS)
    found = re.fullmatch(r"\[([^\]]*)\]|\(([^)]*)\)", text)
    return ((found[1] or found[2] or "") if found else text).strip(" '\"")


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"(bus)?[ _]*\d+", text.lower()))


def _plain(name: str) -> str:
    return " ".join(name.lower().replace("_", " ").split())


def _by_plain_name(case: Case, table: str) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names_of(case, table)):
        rows.setdefault(_plain(name), []).append(row)
    return rows
