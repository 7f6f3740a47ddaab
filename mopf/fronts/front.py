"""`Front`: the points that `pareto` found, and what can be asked of them."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mopf._typing import Floats
from mopf.case import Case
from mopf.fronts import compromise, saving
from mopf.fronts.failures import Failure
from mopf.fronts.problem import in_order, per_index
from mopf.indices import Index, Limit, SoftLimit
from mopf.results.result import Result
from mopf.schedules.schedule import Schedule
from mopf.schedules.units import over_time

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Front:
    """Converged optima of which none dominates another, from the best first index to the worst.

    `values` has a row for each point and a column for each of `indices`, and `results` a `Result`
    for each row. `trade_offs[row, j]` is how much of the first index it costs there to improve
    index j by one unit. `failures` lists the subproblems that gave no point, and `message` says why
    there are fewer points than were asked for, or is empty. `iterations` counts every solve's.

    With profiles, each of `results` is a `Schedule`, and `values` are totals, in `units`.

    `utopia` and `nadir` are the best and the worst value of each index. A result's `objective` is
    its first index. Its prices are in that index's unit, with the other indices held where they
    are. Prices and trade-offs grow very large at an end where another index is at its optimum.
    """

    case: Case
    indices: tuple[Index, ...]
    subject_to: tuple[Limit | SoftLimit, ...]
    method: str
    values: Floats
    trade_offs: Floats
    results: tuple[Result, ...]
    failures: tuple[Failure, ...] = ()
    message: str = ""
    iterations: int = 0
    _chosen: int | None = None  # the row that takes the place of the default compromise; not saved

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        points = f"{len(self)} {'schedule' if self._schedules else 'point'}{'s' * (len(self) != 1)}"
        note = f"; {self.message}" if self.message else ""
        return f"<Front of {self.case.name}: {points} in {', '.join(self.names)}{note}>"

    def _repr_html_(self) -> str:
        from mopf.tables.notebook import front_html

        return front_html(self)

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each index. A second one of the same name is "loss-2", and so on."""
        names = [index.name for index in self.indices]
        repeats = (names[:place].count(name) for place, name in enumerate(names))
        return tuple(
            f"{name}-{n + 1}" if n else name for name, n in zip(names, repeats, strict=True)
        )

    @property
    def units(self) -> tuple[str, ...]:
        """The unit of each column of `values`."""
        units = tuple(index.unit for index in self.indices)
        return tuple(map(over_time, units)) if self._schedules else units

    @property
    def _schedules(self) -> list[Schedule]:
        results: tuple[object, ...] = self.results
        return [result for result in results if isinstance(result, Schedule)]

    @property
    def utopia(self) -> Floats:
        """The best value of each index."""
        return self._senses * self._minimised.min(axis=0)

    @property
    def nadir(self) -> Floats:
        """The worst value of each index on this front."""
        return self._senses * self._minimised.max(axis=0)

    @property
    def _senses(self) -> Floats:
        return np.array([index._sense for index in self.indices])

    @property
    def _minimised(self) -> Floats:
        return self.values * self._senses

    def compromise(
        self,
        rule: str | None = None,
        *,
        weights: ArrayLike | None = None,
        worth: ArrayLike | None = None,
    ) -> Result:
        """One point, by the rule "utopia" (the default), "fuzzy", "knee" or "worth".

        `weights` is the importance of each index. `worth` says, for each index after the first, how
        much of the first one unit of it is worth, and selects that rule.

        "utopia" takes the least Euclidean distance, on axes scaled to their range and by `weights`.
        In "fuzzy", membership falls from 1 at the best value by the index's weight over its range.
        """
        return self.results[self.compromise_row(rule, weights=weights, worth=worth)]

    def compromise_row(
        self,
        rule: str | None = None,
        *,
        weights: ArrayLike | None = None,
        worth: ArrayLike | None = None,
    ) -> int:
        """Where `compromise` stands in `values` and `results`."""
        if self._chosen is not None and rule is None and weights is None and worth is None:
            return self._chosen
        weights = in_order(weights, self.indices, "weights")
        worth = in_order(worth, self.indices[1:], "worth")
        return compromise.choose(self._minimised, rule, weights, worth)

    def hypervolume(self, reference: ArrayLike) -> float:
        """The volume that the points dominate, up to a `reference` value of each index."""
        import moocore  # slow to import

        reference = in_order(reference, self.indices, "the reference point")
        corner = per_index(reference, len(self.indices), "the reference point") * self._senses
        return float(moocore.hypervolume(self._minimised, ref=corner))

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each point: the indices, then trade-offs in columns such as "cost per loss"."""
        from mopf.tables.fronts import front_frame

        return front_frame(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the front with its case and its problem, all or nothing, for `load_front`.

        The folder must be new, empty, or hold an earlier front. It gets the single file
        `front.mopf`: a zip archive of JSON and raw arrays, with every result, and for schedules the
        profiles. The format is at version 2, and fronts of version 1 open as they are.
        """
        saving.save(self, folder)

    def plot(self, ax: Any = None) -> Any:
        """Draw the front with Matplotlib, which the `plot` extra installs."""
        from mopf import plots

        return plots.front(self, ax=ax)


def load_front(folder: str | os.PathLike[str]) -> Front:
    """Read what `Front.save` wrote. Nothing in the file is run.

    An index of your own comes back as its name, unit and terms, which are those on the case as it
    was given. A damaged file, or one of a newer format, is a `CaseError`. So is one that would
    unpack to over 128 MiB and over 20 times its size.
    """
    return saving.load(Front, folder)


class FrontInterrupted(KeyboardInterrupt):
    """Ctrl-C during `pareto`. `front` has the points that were finished, at least one."""

    def __init__(self, front: Front) -> None:
        super().__init__(front)
        self.front = front


def cut_short(front: Front, stop: BaseException) -> Front:
    """The finished points: raised after Ctrl-C, and returned when the time has run out."""
    is_interrupt = isinstance(stop, KeyboardInterrupt)
    notes = "interrupted" if is_interrupt else "the time ran out", front.message
    front = replace(front, message="; ".join(filter(None, notes)))
    if is_interrupt:
        raise FrontInterrupted(front) from None
    return front
