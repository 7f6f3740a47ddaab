"""Markdown tables, printed row by row as the figures come in."""

import argparse
from collections.abc import Callable, Mapping


class Table:
    """`columns` maps each heading to the format of its numbers. The first column names the row."""

    def __init__(self, title: str, columns: Mapping[str, str], name_width: int = 20) -> None:
        self._formats = list(columns.values())
        self._widths = [name_width, *(max(len(heading), 8) for heading in list(columns)[1:])]
        print(f"\n### {title}\n")
        self.add(*columns)
        self.add("-" * name_width, *("-" * (width - 1) + ":" for width in self._widths[1:]))

    def add(self, *values: object) -> None:
        """Text is printed as it is, and None as a blank."""
        name, *cells = (
            "" if value is None else value if isinstance(value, str) else format(value, form)
            for value, form in zip(values, self._formats, strict=True)
        )
        padded = [name.ljust(self._widths[0]), *map(str.rjust, cells, self._widths[1:])]
        print(f"| {' | '.join(padded)} |", flush=True)


def print_tables(
    about: str, tables: Mapping[str, Callable[[list[str]], None]], grids: list[str]
) -> None:
    """Those that the command line names, each for its grids."""
    parser = argparse.ArgumentParser(description=about.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}; by default all")
    parser.add_argument("--grids", nargs="+", default=grids, help="PGLib names")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"no such table: {', '.join(unknown)}")
    for name in arguments.tables or tables:
        tables[name](arguments.grids)
