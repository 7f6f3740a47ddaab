"""The values of flags that are more than a number or a word."""

from __future__ import annotations

import math
import os
import re
from argparse import ArgumentTypeError
from contextlib import suppress
from pathlib import Path

from mopf.case.edits import Ranges
from mopf.study_files.changes import FREE_GROUPS, HELD_GROUPS
from mopf.study_files.spelling import hint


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
            return group, {int(element): numbers} if at else numbers
    raise ArgumentTypeError(
        f"expected {group}=MIN:MAX, {group}=MIN:MAX:STEP or {group}@NUMBER=MIN:MAX, not {text!r}"
    )


def rows(text: str) -> str | list[int]:
    if text in ("all", "none"):
        return text if text == "all" else []
    listed: list[int] = []
    for part in text.split(","):
        span = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", part.strip())
        if not span or int(span[1]) > int(span[2] or span[1]):
            raise ArgumentTypeError(f"expected all, none or rows as in 1-9,12, not {text!r}")
        listed += range(int(span[1]), int(span[2] or span[1]) + 1)
    return listed
