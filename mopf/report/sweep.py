"""One problem, solved for each value of a parameter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from mopf.errors import CaseError, SolveError
from mopf.expressions.arguments import as_indices
from mopf.indices import Index
from mopf.results.point import OperatingPoint
from mopf.results.result import Result
from mopf.tables import Column, Table, number_column, row_numbers, text_column


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """`results[i]` is what `values[i]` gave: a result, or the `SolveError` that was raised.

    The `indices` are measured at every result, and reported beside the objective and the limits.
    """

    parameter: str
    values: Sequence[object]
    results: Sequence[OperatingPoint | SolveError]
    indices: Sequence[Index] = ()

    def __post_init__(self) -> None:
        for name in ("values", "results"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        object.__setattr__(self, "indices", as_indices(self.indices))
        sweep = f"the sweep of {self.parameter}"
        if len(self.values) != len(self.results) or not self.results:
            raise CaseError(
                f"{sweep} has {len(self.values)} values and {len(self.results)} results; "
                "it needs one result for each value, and at least one"
            )
        for place, result in enumerate(self.results, 1):
            if not isinstance(result, OperatingPoint | SolveError):
                raise CaseError(f"{sweep}: entry {place} is {result!r}, not a Result or SolveError")

    def __repr__(self) -> str:
        return f"<Sweep of {self.parameter}: {len(self._solved)} of {len(self.values)} solved>"

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()

    def table(self) -> Table:
        """A row for each value that was solved: the objective, the indices and the limits."""
        points = [point for _, point in self._solved]
        columns = [
            row_numbers("point", len(points)),
            self._parameter_column([value for value, _ in self._solved]),
            number_column("objective", [getattr(point, "objective", None) for point in points]),
            *(
                number_column(index.name, [point.value(index) for point in points], index.unit)
                for index in self.indices
            ),
            *_limit_columns(points),
            Column("iterations", np.array([point.iterations for point in points], dtype=np.intp)),
        ]
        return Table("sweep", tuple(columns))

    @property
    def _solved(self) -> list[tuple[object, OperatingPoint]]:
        pairs = zip(self.values, self.results, strict=True)
        return [(value, point) for value, point in pairs if isinstance(point, OperatingPoint)]

    def _failures(self) -> Table:
        pairs = zip(self.values, self.results, strict=True)
        failed = [(value, error) for value, error in pairs if isinstance(error, SolveError)]
        values = self._parameter_column([value for value, _ in failed])
        return Table("failures", (values, text_column("cause", [str(why) for _, why in failed])))

    def _parameter_column(self, values: Sequence[object]) -> Column:
        if all(isinstance(value, Real) and not isinstance(value, bool) for value in self.values):
            return Column(self.parameter, np.array(values, dtype=float))
        return text_column(self.parameter, [str(value) for value in values])


def _limit_columns(points: Sequence[OperatingPoint]) -> list[Column]:
    """The columns of each entry of `subject_to` that every point has."""
    limits = [point.limits if isinstance(point, Result) else () for point in points]
    columns = []
    for place, ends in enumerate(zip(*limits, strict=False), 1):
        index, limit = ends[0].limit.index, f"limit {place}"
        columns += [
            number_column(f"{limit} {index.name}", [end.value for end in ends], index.unit),
            number_column(f"{limit} multiplier", [end.multiplier for end in ends]),
        ]
        if ends[0].rho is not None:
            columns.append(number_column(f"{limit} rho", [end.rho for end in ends]))
    return columns
