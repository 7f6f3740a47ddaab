"""One line of a file as named fields, which know their line when they turn out to be wrong."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

from mopf.case.validation import LARGEST
from mopf.errors import CaseError

NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
SMALLEST = 1e-9  # of a quantity that others are divided by
HEAD = 1 << 16  # the characters in which a format has to show itself


def line_error(line: int, cause: str) -> CaseError:
    return CaseError(f"line {line}: {cause}")


def first_lines(text: str) -> list[str]:
    return text[:HEAD].split("\n")


class Layout:
    """The names of a record's fields, in order."""

    def __init__(self, names: str) -> None:
        self.position = {name: position for position, name in enumerate(names.split())}

    def label(self, name: str) -> str:
        return name


class Columns(Layout):
    """Fields in fixed columns, each given by its first and last column, counted from 1."""

    def __init__(self, **spans: tuple[int, int]) -> None:
        super().__init__(" ".join(spans))
        self.slices = [slice(first - 1, last) for first, last in spans.values()]

    def label(self, name: str) -> str:
        span = self.slices[self.position[name]]
        first, last = span.start + 1, span.stop
        place = f"column {first}" if first == last else f"columns {first}-{last}"
        return f"{name.replace('_', ' ')} ({place})"

    def cut(self, line: int, text: str) -> Record:
        if "\t" in text.rstrip():
            raise line_error(line, "a tab hides which columns the fields are in; use blanks")
        return Record(line, self, [text[span].strip() for span in self.slices])


@dataclass(slots=True)
class Record:
    """A field that is blank, beyond the end of the line or not in the layout has its default."""

    line: int
    layout: Layout
    values: list[str]

    def __getitem__(self, name: str) -> str:
        try:
            return self.values[self.layout.position[name]]
        except LookupError:
            return ""

    def error(self, name: str, rule: str) -> CaseError:
        shown = repr(self[name][:40]) if self[name] else "blank"
        return line_error(self.line, f"{self.layout.label(name)} is {shown}; {rule}")

    def optional(self, name: str) -> float | None:
        return self.number(name) if self[name] else None

    def number(self, name: str, default: float = 0.0) -> float:
        text = self[name]
        if not text:
            return default
        try:
            value = float(text)
        except ValueError:
            value = self._as_fortran_reads(name)
        if not abs(value) < LARGEST or "_" in text:
            raise self.error(name, f"it must be a number below {LARGEST:g}")
        return value

    def _as_fortran_reads(self, name: str) -> float:
        """`90 .`, `- 5` and `1D3` are numbers; two runs of digits are two numbers."""
        parts = self[name].lower().replace("d", "e").split()
        numbers = sum(any(map(str.isdigit, part)) for part in parts)
        if numbers == 1 and NUMBER.fullmatch("".join(parts)):
            return float("".join(parts))
        hint = ", so the fields may be off their columns" * isinstance(self.layout, Columns)
        raise self.error(name, f"that is not a number{hint}")

    def pair(self, real: str, imaginary: str) -> complex:
        return complex(self.number(real), self.number(imaginary))

    def positive(self, name: str, default: float = 0.0) -> float:
        """A divisor. Files write 0 where they mean the default."""
        value = self.number(name) or default
        if value < SMALLEST:
            raise self.error(name, "it must be positive")
        return value

    def integer(self, name: str, default: int = 0) -> int:
        value = self.number(name, default)
        if value % 1:
            raise self.error(name, "it must be a whole number")
        return int(value)

    def code(self, name: str, allowed: Collection[int], default: int) -> int:
        value = self.integer(name, default)
        if value not in allowed:
            raise self.error(name, f"it must be one of {', '.join(map(str, allowed))}")
        return value

    def letter(self, name: str, allowed: str) -> str:
        """One of the letters in `allowed`, the first of which is the default."""
        value = self[name].upper() or allowed[0]
        if value not in tuple(allowed):
            raise self.error(name, f"it must be blank or one of {', '.join(allowed)}")
        return value
