"""The look of numbers, headings and tables in a terminal."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

from mopf._numbers import counted as counted
from mopf._numbers import figure as figure
from mopf._numbers import figures as figures
from mopf._numbers import fixed as fixed
from mopf.cli.terminal import printable

MOST_ROWS = 15
ACCENT = "cyan"


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def heading(title: str, remark: str = "") -> Text:
    return Text.assemble((printable(title), f"bold {ACCENT}"), printable(remark and f"  {remark}"))


def note(text: str) -> Text:
    return Text(printable(text), style="dim")


def facts(pairs: Iterable[tuple[str, str]]) -> Table:
    """Labels beside their values."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", overflow="fold")
    grid.add_column(overflow="fold")
    for pair in pairs:
        grid.add_row(*map(printable, pair))
    return grid


class _SnugTable(Table):
    """Gives up the space between its columns before it breaks a cell."""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        if console.measure(self, options=options.update_width(10_000)).maximum > options.max_width:
            self.padding = (0, 0, 0, 0)
        return super().__rich_console__(console, options)


def table(
    title: str,
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    remark: str = "",
    marked: int | None = None,
) -> RenderableType:
    """A column whose name starts with "<" is set flush left. Row `marked` stands out."""
    grid = _SnugTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="")
    grid.padding, grid.border_style = (0, 0, 0, 1), "dim"
    for name in columns:
        header = "\n".join(map(printable, name.removeprefix("<").split("\n")))
        grid.add_column(header, justify="left" if name[:1] == "<" else "right", overflow="fold")
    for place, row in enumerate(rows):
        grid.add_row(*map(printable, row), style=f"bold {ACCENT}" if place == marked else None)
    return Group(Text.assemble((printable(title), "bold"), (remark and f"  {remark}", "dim")), grid)
