"""The tables of elements, which are most of a report's size: their format, and at which points."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from mopf._choices import POINT_NAMES, TABLE_FORMATS
from mopf.errors import CaseError, warn
from mopf.fronts.front import Front
from mopf.report import parquet
from mopf.report.spreadsheets import write_csv
from mopf.report.sweep import Sweep
from mopf.tables import Table

Points = int | str | Iterable[int | str]


@dataclass(frozen=True)
class Bulk:
    """`points` has numbers from 1 and POINT_NAMES, or is None for all.

    A command knows how many points there are only once its work is done. So that the work is not
    lost, it is `lenient`: a point that is not there gets a warning.
    """

    format: str = "csv"
    points: tuple[int | str, ...] | None = None
    lenient: bool = False

    @classmethod
    def checked(cls, format: str, points: Points | None, lenient: bool = False) -> Bulk:
        if format not in TABLE_FORMATS:
            raise CaseError(f'the format of the tables is "csv" or "parquet", not {format!r}')
        if format == "parquet":
            parquet.arrow()
        return cls(format, None if points is None else checked_points(points), lenient)

    def check_for(self, kind: str) -> None:
        """`kind` is "front", "sweep", or any other word."""
        if self.points is not None and kind not in ("front", "sweep"):
            raise CaseError("points can be chosen only in the report of a front or a sweep")
        rules = [x for x in self.points or () if isinstance(x, str) and x not in ("all", "none")]
        if rules and kind == "sweep":
            raise CaseError(f"a sweep has no {rules[0]} point: choose its points by number")

    def rows(self, outcome: object, count: int) -> list[int]:
        """The chosen ones of `count` points, from 0 and in order."""
        kind = "front" if isinstance(outcome, Front) else "sweep" * isinstance(outcome, Sweep)
        self.check_for(kind)
        rows: set[int] = set()
        for point in ("all",) if self.points is None else self.points:
            if isinstance(point, int):
                rows.add(point - 1)
            elif point == "all":
                rows.update(range(count))
            elif point != "none" and isinstance(outcome, Front):
                rows.add(outcome.compromise_row(None if point == "compromise" else point))
        if beyond := [row + 1 for row in rows if row >= count]:
            message = f"there is no point {min(beyond)}: the {kind} has {count}"
            if not self.lenient:
                raise CaseError(message)
            warn(message)
        return sorted(row for row in rows if row < count)

    def write(self, folder: Path, tables: Sequence[Table], numbers: Sequence[int] | None) -> None:
        """Tables of one kind, under the `numbers` of their points if there are any."""
        if self.format == "parquet":
            parquet.write_points(folder, tables, numbers)
        else:
            write_csv(folder, tables, numbers)


def checked_points(points: Any) -> tuple[int | str, ...]:
    is_one = isinstance(points, str) or not isinstance(points, Iterable)
    listed = [points] if is_one else list(points)
    for point in listed:
        is_number = isinstance(point, Integral) and not isinstance(point, bool) and int(point) > 0
        if not (is_number or (isinstance(point, str) and point in POINT_NAMES)):
            raise CaseError(
                f"a point is a number from 1, or one of {', '.join(POINT_NAMES)}, not {point!r:.60}"
            )
    return tuple(point if isinstance(point, str) else int(point) for point in listed)
