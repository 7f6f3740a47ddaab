"""Named columns with units, and how they look in a notebook."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mopf._numbers import NOISE, counted, some
from mopf._typing import Floats

if TYPE_CHECKING:
    import pandas

NOTEBOOK_ROWS = 12
LONGEST_CELL, LONGEST_UNBROKEN = 160, 30  # characters, in a notebook
LEFT, UNBROKEN = ' style="text-align:left"', ' style="text-align:left;white-space:nowrap"'
TOLERANCE = 1e-6
# These classes keep a notebook from reading what stands between two "$/h" as mathematics.
NO_MATHS = "tex2jax_ignore mathjax_ignore"
TITLES = {
    "dc_lines": "DC lines",
    "trade_off_rates": "Trade-off rates",
    "linear_rows": "Rows of A",
    "base_case_limits": "Binding limits in the base case",
    "post_contingency_limits": "Binding limits after outages",
    "outage_actions": "What unsurvivable outages would need",
}


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers, truth values or text. NaN is a number that does not apply, such as no rating.

    `decimals` are for display; without them a number shows six digits. A column that holds
    nothing but its `usual` value is left out of a `Table.brief`, as is one that is not `is_shown`.
    `shown_unit` is for display too: the heading in a file does not change with the objective.
    """

    name: str
    values: NDArray[Any]
    unit: str = ""
    decimals: int | None = None
    usual: object = None
    shown_unit: str = ""
    is_shown: bool = True

    @property
    def heading(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name

    @property
    def is_text(self) -> bool:
        return self.values.dtype == object

    @property
    def is_informative(self) -> bool:
        if not self.is_shown or (self.values.dtype.kind == "f" and np.isnan(self.values).all()):
            return False
        known = ~np.isnan(self.values) if self.values.dtype.kind == "f" else True
        return self.usual is None or bool(((self.values != self.usual) & known).any())

    @property
    def label_unit(self) -> str:
        return self.unit or self.shown_unit

    @property
    def without_noise(self) -> NDArray[Any]:
        """With 0 for what is below the solver's tolerance, by itself and beside the largest."""
        if self.values.dtype.kind != "f":
            return self.values
        sizes = np.abs(self.values)
        largest = sizes.max(initial=0, where=np.isfinite(sizes))
        return np.where(sizes < max(NOISE, TOLERANCE * min(largest, 1)), 0.0, self.values)

    def shown(self) -> list[str]:
        """Each value as a person would read it."""
        return [_shown(value, self.decimals) for value in self.without_noise.tolist()]


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Columns of equal length. `table["vm"]` is the array of one of them."""

    name: str
    columns: tuple[Column, ...]

    def __post_init__(self) -> None:
        """Two indices may share a name, but two columns may not."""
        named: dict[str, Column] = {}
        for place, column in enumerate(self.columns, 1):
            name = f"{column.name} ({place})" if column.name in named else column.name
            named[name] = column if name == column.name else replace(column, name=name)
        object.__setattr__(self, "columns", tuple(named.values()))

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.column(name).values

    def column(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]

    @property
    def title(self) -> str:
        return TITLES.get(self.name) or self.name.replace("_", " ").capitalize()

    def rows(self) -> Iterator[tuple[Any, ...]]:
        return zip(*(column.values.tolist() for column in self.columns), strict=True)

    def shown_rows(self) -> Iterator[tuple[str, ...]]:
        return zip(*(column.shown() for column in self.columns), strict=True)

    def take(self, rows: ArrayLike | slice) -> Table:
        """Some of the rows, by a slice, a mask or their positions from 0."""
        chosen = np.arange(len(self))[rows]  # type: ignore[index]
        columns = (replace(column, values=column.values[chosen]) for column in self.columns)
        return Table(self.name, tuple(columns))

    def brief(self) -> Table:
        """Without the columns that say nothing, such as the names of a case that has none."""
        first, *others = self.columns
        return Table(self.name, (first, *(column for column in others if column.is_informative)))

    def to_pandas(self) -> pandas.DataFrame:
        """Indexed by the first column, with the units in `attrs["units"]`."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas needs pandas: pip install pandas") from None
        frame = pandas.DataFrame({column.name: column.values for column in self.columns})
        frame = frame.set_index(self.columns[0].name)
        frame.attrs["units"] = {column.name: column.unit for column in self.columns if column.unit}
        return frame

    def __repr__(self) -> str:
        names = some([column.name for column in self.columns], 20)
        return f"<Table {self.name}: {counted(len(self), 'row')} of {names}>"

    def _repr_html_(self) -> str:
        return self.html()

    def html(self, whole: str = "") -> str:
        """The first rows. `whole` is the expression that gives them all."""
        top = self.brief().take(slice(NOTEBOOK_ROWS))
        labels = [replace(column, unit=column.label_unit).heading for column in top.columns]
        head = _html_row("th", labels, top.columns)
        body = "".join(_html_row("td", row, top.columns) for row in top.shown_rows())
        pointer = whole and f"; <code>{escape(whole)}</code> has them all"
        rest = f"<p>The first {len(top)} of {len(self):,} rows{pointer}</p>"
        return (
            f'<table class="{NO_MATHS}"><thead>{head}</thead><tbody>{body}</tbody></table>'
            + rest * (len(top) < len(self))
        )


def _shown(value: object, decimals: int | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    if decimals is None and not 1e5 <= abs(value) < 1e12:
        return f"{value + 0.0:.6g}"
    return f"{round(value, decimals or 0) + 0.0:.{decimals or 0}f}"


def _html_row(tag: str, cells: Sequence[str], columns: Sequence[Column]) -> str:
    styles = (
        (UNBROKEN if len(cell) <= LONGEST_UNBROKEN else LEFT) * column.is_text
        for column, cell in zip(columns, cells, strict=True)
    )
    pairs = zip(styles, cells, strict=True)
    return f"<tr>{''.join(f'<{tag}{style}>{as_html(cell)}</{tag}>' for style, cell in pairs)}</tr>"


def as_html(text: str, most: int = LONGEST_CELL) -> str:
    cut = text if len(text) <= most else f"{text[:most]}... ({len(text):,} characters)"
    return escape(cut).replace("\n", "<br>")


def text_column(name: str, texts: Sequence[str], usual: str | None = None) -> Column:
    return Column(name, np.array(texts, dtype=object), usual=usual)


def number_column(name: str, numbers: Sequence[float | None], unit: str = "") -> Column:
    return Column(name, np.array(numbers, dtype=float), unit)


def row_numbers(name: str, count: int) -> Column:
    return Column(name, np.arange(1, count + 1))


def finite(limits: ArrayLike) -> Floats:
    return np.where(np.isfinite(limits), limits, np.nan)
