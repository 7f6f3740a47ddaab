"""Runs of rows that hold only numbers or only names, read in bulk. They are most of a case."""

from __future__ import annotations

import re
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_WINDOW = 2**16  # characters at a time, so that one odd cell slows only the rows around it
_NUMBERS = re.compile(r"(?:[-+0-9.eE \t\n,;]+|%.*|[Ii]nf|NaN|nan)*")
_EMPTY_CELL = re.compile(r",[ \t]*,")
_NAME_ROW = re.compile(r"[ \t]*'([^'\n]*(?:''[^'\n]*)*)'[ \t]*(?:;[ \t]*)?(?:%.*)?\n")


class Block(NamedTuple):
    """Whole rows of a matrix or a cell array, and the line of each."""

    rows: NDArray
    lines: list[int]


class BulkReader:
    """Finds blocks in a text. Each method gives one with the position after it, or None."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._window_end = 0
        self._tried_until = 0

    def numbers(self, start: int, line: int) -> tuple[Block, int] | None:
        if start < self._tried_until:
            return None
        if start >= self._window_end:
            self._window_end = self._text.find("\n", start + _WINDOW) + 1 or len(self._text)
        run = _NUMBERS.match(self._text, start, self._window_end)
        assert run
        self._tried_until = run.end()
        rows, lines, length = _whole_rows(run[0], line, self._text.startswith("]", run.end()))
        if not rows or _EMPTY_CELL.search(joined := "\n".join(rows)):
            return None
        try:
            table = np.loadtxt(joined.replace(",", " ").split("\n"), ndmin=2, comments=None)
        except ValueError:
            return None
        return Block(table, lines), start + length

    def names(self, start: int, line: int) -> tuple[Block, int] | None:
        names = []
        while row := _NAME_ROW.match(self._text, start):
            names.append(row[1].replace("''", "'"))
            start = row.end()
        if not names:
            return None
        column = np.array(names, dtype=object)[:, None]
        return Block(column, list(range(line, line + len(names)))), start


def _whole_rows(run: str, first_line: int, closed: bool) -> tuple[list[str], list[int], int]:
    """The rows in the finished lines of `run`, the line of each, and the length of those lines."""
    texts = run.split("\n")[: None if closed else -1]
    codes = [text.partition("%")[0] for text in texts]
    if "..." in run:
        codes = _joined(codes)
    pieces = [code.split(";") for code in codes]
    rows = [row for row in chain.from_iterable(pieces) if row.strip(" \t,")]
    lines = [n for n, line in enumerate(pieces, first_line) for row in line if row.strip(" \t,")]
    return rows, lines, min(sum(map(len, texts[: len(codes)])) + len(codes), len(run))


def _joined(codes: list[str]) -> list[str]:
    """Each continued row moved up to its first line. One that does not end here is dropped."""
    joined: list[str] = []
    parts: list[str] = []
    for code in codes:
        part, continued, _ = code.partition("...")
        parts.append(part)
        if not continued or part.rstrip().endswith(";"):
            joined += [" ".join(parts)] + [""] * (len(parts) - 1)
            parts = []
    return joined
