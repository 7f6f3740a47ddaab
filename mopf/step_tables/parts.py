"""The steps of one chunk at a time, and the limits that hold in each of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import CAPABILITY, Gen
from mopf.results.prices import limits_at
from mopf.stacked.chunk import Chunk, Chunks
from mopf.stacked.stacked import Stacked


class Part(Stacked):
    """One chunk of `whole`, as if it were all. `numbers` are its steps in the whole."""

    def __init__(self, whole: Stacked, chunk: Chunk) -> None:
        chunks, end = Chunks(), chunk.first + len(chunk)
        chunks.add(replace(chunk, first=0))
        super().__init__(whole._steps[chunk.first : end], whole._limits, chunks)
        self.whole, self.chunk = whole, chunk
        self.numbers: Ints = np.arange(chunk.first, end)
        self.done: Mask = chunk.done

    @property
    def loading(self) -> Floats:
        """As `OperatingPoint.loading`."""
        p, q = np.stack([self.pf, self.pt], 1), np.stack([self.qf, self.qt], 1)
        flow = np.abs(p) if self.case.flow_limit == "active" else np.hypot(p, q)
        if self.case.flow_limit == "current":
            flow /= np.where(self.vm > 0, self.vm, 1)[:, self.case._branch_ends]
        return flow.max(axis=1)

    def limits_of(self, quantity: str) -> tuple[Floats, Floats]:
        """As `limits_at`, with a row for each step."""
        if quantity == "pg":
            return self._steps.table("pg_min"), self._steps.table("pg_max")
        if quantity == "capability":
            return self._capability()
        if quantity == "reserve":
            least, most = self.limits_of("pg")
            unfixed = self.case._with_valid(gen=_with_range(self.case.gen))
            upper = np.where(least == most, 0, limits_at(unfixed, quantity, self.pg[0])[1])
            return np.zeros(upper.shape), upper
        lower, upper = limits_at(self.case, quantity, self.pg[0])
        shape = (len(self), len(lower))
        return np.broadcast_to(lower, shape), np.broadcast_to(upper, shape)

    def _capability(self) -> tuple[Floats, Floats]:
        """Which lines of a curve count depends on the limits of the output."""
        limits, rows = np.full((2, *self.pg.shape), np.nan), self.case._curve_rows
        has_curves = rows or self.case.gen[:, CAPABILITY].any()
        if has_curves and self._steps.series.keys() & {"pg_min", "pg_max"}:
            for step in np.flatnonzero(self.done).tolist():
                if (case := self._steps.case_at(step))._curve_rows:
                    limits[:, step] = limits_at(case, "capability", self.pg[step])
        elif rows:
            lines = rows["capability"]
            rise = -lines.entries[0].coefficient * np.nan_to_num(self.pg[:, lines.owner])
            limits[0], limits[1] = -np.inf, np.inf
            np.maximum.at(limits[0].T, lines.owner, (lines.lower + rise).T)
            np.minimum.at(limits[1].T, lines.owner, (lines.upper + rise).T)
        return limits[0], limits[1]

    def row_values(self, name: str) -> Floats:
        """As `Rows.values`, for the operating constraint of this name."""
        if not (rows := self.case._operating_rows.get(name)):
            return np.zeros((len(self), 0))
        total = np.zeros((len(rows.lower), len(self)))
        for quantity, row, element, coefficient in rows.entries:
            np.add.at(total, row, (coefficient * getattr(self, quantity)[:, element]).T)
        return total.T


def _with_range(gen: Floats) -> Floats:
    """With no generator fixed."""
    gen = gen.copy()
    gen[:, Gen.PMIN] = -np.inf
    return gen


def parts_of(stacked: Stacked) -> Iterator[Part]:
    """Those with a step that is done."""
    return (Part(stacked, chunk) for chunk in stacked._chunks.each() if chunk.done.any())


def done_steps(stacked: Stacked) -> Mask:
    done = np.zeros(len(stacked), dtype=bool)
    for chunk in stacked._chunks.each(()):
        done[chunk.first : chunk.first + len(chunk)] = chunk.done
    return done
