"""A scatter plot in text."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from rich.console import Console, ConsoleOptions
from rich.text import Text

from mopf._typing import Floats, Ints
from mopf.cli.layout import ACCENT, figures
from mopf.cli.terminal import printable

HEIGHT, WIDEST = 13, 61

# A Braille character is a cell of two by four dots, with one bit for each.
BRAILLE = 0x2800
DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])


@dataclass(frozen=True, eq=False)
class Chart:
    """`y` against `x`. The point at `marked` stands out, and `legend` says why."""

    x: Floats
    y: Floats
    x_label: str
    y_label: str
    marked: int
    legend: str

    def __rich_console__(self, _: Console, options: ConsoleOptions) -> Iterator[Text]:
        side, tick, corner, rule, mark = "|++-O" if options.ascii_only else "│┤└─●"
        ticks = dict(zip((HEIGHT - 1, HEIGHT // 2, 0), _ticks(self.y), strict=True))
        margin = max(map(len, ticks.values())) + 1
        width = max(min(options.max_width - margin - 1, WIDEST), 2)
        legend = (f"   {mark} {self.legend}", "yellow")
        yield Text.assemble((printable(self.y_label), "bold"), legend)
        for row, dots in enumerate(self._lines(width, mark, options.ascii_only)):
            axis = f"{ticks[row]} {tick}" if row in ticks else side
            yield Text.assemble((axis.rjust(margin + 1), "dim"), dots)
        low, middle, high = _ticks(self.x)
        scale = low + middle.center(width - len(low) - len(high)) + high
        yield Text(" " * margin + corner + rule * width, style="dim")
        yield Text(" " * (margin + 1) + scale, style="dim")
        yield Text(printable(self.x_label).rjust(margin + 1 + width), style="bold")

    def _lines(self, width: int, mark: str, ascii_only: bool) -> Iterator[Text]:
        column, across = np.divmod(_steps(self.x, 2 * width), 2)
        row, down = np.divmod(_steps(-self.y, 4 * HEIGHT), 4)
        cells = np.zeros((HEIGHT, width), dtype=int)
        np.bitwise_or.at(cells, (row, column), DOT_BITS[down, across])
        for place, bits in enumerate(cells.tolist()):
            dots = "".join(" " if not b else "*" if ascii_only else chr(BRAILLE + b) for b in bits)
            at = column[self.marked]
            if place == row[self.marked]:
                parts = (dots[:at], ACCENT), (mark, "yellow"), (dots[at + 1 :].rstrip(), ACCENT)
                yield Text.assemble(*parts)
            else:
                yield Text(dots.rstrip(), style=ACCENT)


def _steps(values: Floats, count: int) -> Ints:
    """Each value as one of `count` steps from the least to the greatest."""
    return np.rint((values - values.min()) / (np.ptp(values) or 1) * (count - 1)).astype(np.intp)


def _ticks(values: Floats) -> list[str]:
    """The ends and the middle, with digits enough to tell them apart."""
    ends = np.linspace(values.min(), values.max(), 3).tolist()
    distinct = (labels for n in range(4, 10) if len(set(labels := figures(ends, n))) == 3)
    return next(distinct, figures(ends, 4))
