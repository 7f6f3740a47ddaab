"""The values of flags that are more than a number or a word."""

from __future__ import annotations

import math
import os
import re
from argparse import ArgumentTypeError
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mopf._choices import FREE_GROUPS, HELD_GROUPS, POINT_NAMES
from mopf._spelling import hint

if TYPE_CHECKING:
    from mopf.case import Case
    from mopf.case.edits import Ranges


def path(text: str) -> Path:
    if not text:
        raise ArgumentTypeError("the path is empty")
    return Path(os.path.expanduser(text))


def factor(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise ArgumentTypeError(f"expected a number from 0 up, not {text!r}")


def _group(name: str, known: tuple[str, ...]) -> str:
    if name not in known:
        raise ArgumentTypeError(f"no group is called {name!r}; {hint(name, known)}")
    return name


def held(text: str) -> list[str]:
    return [_group(name.strip(), HELD_GROUPS) for name in text.split(",")]


def freed(text: str) -> tuple[str, Ranges]:
    controls, _, written = text.partition("=")
    name, at, element = controls.partition("@")
    group = _group(name.strip(), FREE_GROUPS)
    with suppress(ValueError):
        numbers = [float(number) for number in written.split(":")]
        if len(numbers) in (2, 3):
            return group, {_element(element): numbers} if at else numbers
    raise ArgumentTypeError(
        f"expected {group}=MIN:MAX, {group}=MIN:MAX:STEP or {group}@NUMBER=MIN:MAX, not {text!r}"
    )


def _element(text: str) -> int | str:
    if not text.strip():
        raise ValueError("no element")
    return int(text) if re.fullmatch(r" *[0-9]{1,15} *", text) else text.strip()


def rows(text: str) -> str | list[int | str | range]:
    """Rows, ranges of rows, names, and pairs in brackets such as (6,9) and (line,4)."""
    if text in ("all", "none"):
        return text if text == "all" else []
    listed: list[int | str | range] = []
    for part in _split(text):
        span = re.fullmatch(r"(\d{1,6})-(\d{1,6})", part.strip())
        if not part.strip() or (span and int(span[1]) > int(span[2])):
            raise ArgumentTypeError(
                f"expected all, none, rows as in 1-9,12, names or buses as in (6,9), not {text!r}"
            )
        listed.append(range(int(span[1]), int(span[2]) + 1) if span else _element(part))
    return listed


def points(text: str) -> list[int | str]:
    """Numbers from 1, ranges of them, and names such as knee."""
    listed: list[int | str] = []
    for part in map(str.strip, text.split(",")):
        span = re.fullmatch(r"([0-9]{1,6})(?:-([0-9]{1,6}))?", part)
        if span and 0 < int(span[1]) <= int(span[2] or span[1]):
            listed += range(int(span[1]), int(span[2] or span[1]) + 1)
        elif part in POINT_NAMES:
            listed.append(part)
        else:
            raise ArgumentTypeError(
                f"expected points from 1, as in 1,20-25, or {', '.join(POINT_NAMES)}, not {part!r}"
            )
    return listed


def elements(text: str) -> list[int | str | range]:
    if isinstance(listed := rows(text), str):
        raise ArgumentTypeError("expected rows as in 1-3,12, names or buses as in (6,9), not all")
    return listed


def load_scale(text: str) -> float | dict[int | str, float]:
    if "=" not in text:
        return factor(text)
    with suppress(ValueError):
        pairs = (part.rpartition("=") for part in _split(text))
        return {_element(bus): factor(number) for bus, _, number in pairs}
    raise ArgumentTypeError(f"expected a factor, or some by bus as in 7=1.2,8=1.1, not {text!r}")


def new_limit(text: str) -> tuple[str, float | dict[int | str, float]]:
    """`with_limits` knows the names."""
    limit, _, number = text.rpartition("=")
    name, at, element = limit.partition("@")
    with suppress(ValueError):
        if name := name.strip().replace("-", "_"):
            return name, {_element(element): float(number)} if at else float(number)
    raise ArgumentTypeError(f"expected a limit as in vm_min=0.97 or rating@3=100, not {text!r}")


def zone(text: str) -> list[int | str]:
    if isinstance(listed := rows(text), str) or not listed:
        raise ArgumentTypeError(
            "expected generators, as in 1-3,5; without this flag, all of them form one zone"
        )
    return [unit for item in listed for unit in (item if isinstance(item, range) else [item])]


def amounts(text: str) -> float | list[float] | dict[int | str, float]:
    """One number for all, one for each, or some by their element, as in 1=20,3=5."""
    parts = _split(text)
    with suppress(ValueError):
        if "=" not in text:
            return float(text) if len(parts) == 1 else [float(part) for part in parts]
        pairs = (part.rpartition("=") for part in parts)
        return {_element(element): float(number) for element, _, number in pairs}
    raise ArgumentTypeError(
        f"expected a number, one for each as in 20,10, or some as in 1=20,3=5, not {text!r}"
    )


def storage_unit(text: str) -> dict[str, int | str | float]:
    """Keywords of `with_storage`, which knows their names."""
    pairs = [part.partition("=") for part in _split(text)]
    names = [name.strip().replace("-", "_") for name, _, _ in pairs]
    with suppress(ValueError):
        if len(set(names)) == len(names):
            return {
                name: _element(value) if name == "bus" else float(value)
                for name, (_, _, value) in zip(names, pairs, strict=True)
            }
    raise ArgumentTypeError(
        f"expected each name once, as in bus=5,energy_rating=100,power=25, not {text!r}"
    )


def interface(text: str) -> tuple[int, list[int | str]]:
    number, _, branches = text.partition("=")
    with suppress(ValueError):
        return int(number), [_signed_branch(part) for part in _split(branches)]
    raise ArgumentTypeError(f"expected NUMBER=BRANCHES, as in 1=2,3,-6, not {text!r}")


def _signed_branch(text: str) -> int | str:
    if re.fullmatch(r" *[0-9]+-[0-9]+ *", text):
        raise ArgumentTypeError(
            f"{text} could be rows or end buses: list each row, or write ({text.replace('-', ',')})"
        )
    return int(text) if re.fullmatch(r" *-[0-9]{1,15} *", text) else _element(text)


def interface_limits(text: str) -> tuple[int, tuple[float, float]]:
    number, _, ends = text.partition("=")
    with suppress(ValueError):
        low, high = ends.split(":")
        return int(number), (float(low or "-inf"), float(high or "inf"))
    raise ArgumentTypeError(f"expected NUMBER=MIN:MAX, as in 1=-50:120, not {text!r}")


def _split(text: str) -> list[str]:
    """At the commas that are not within a pair."""
    return re.split(r",(?![^(),]*\))", text)


def outages(case: Case, flag: str, listed: str | list[int | str | range]) -> str | list[int | str]:
    """What `rows` gave, with its ranges written out. Reports write a branch's ends like a range."""
    from mopf.case.elements import warn_if_ends  # which parsing the flags does not need

    if isinstance(listed, str):
        return listed
    elements: list[int | str] = []
    for item in listed:
        if isinstance(item, range) and flag.startswith(("branches", "dclines")):
            ends = item[0], item[-1]
            table = "branch" if flag.startswith("branches") else "dcline"
            warn_if_ends(case, table, ends, f"--{flag} {ends[0]}-{ends[1]}", '"({},{})"')
        elements += item if isinstance(item, range) else [item]
    return elements
