"""Constraints that are linear in the arrays of a result, in its units and rows."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case import operating
from mopf.case.data import CaseData

DEGREE = np.pi / 180
OPERATING = ("capability", "linear", "requirement", "interface")
BASE_CASE_FIELDS = ("A", "l", "u", "reserves", "if")  # what does not hold after an outage


class Entries(NamedTuple):
    """Each adds coefficient * quantity[element] to its row."""

    quantity: str
    row: Ints
    element: Ints
    coefficient: Floats


class Rows(NamedTuple):
    """lower <= the sum of a row's entries <= upper. Each row belongs to an `owner` of `owners`: a
    generator, a row of A, a reserve zone, an interface or an entry of `subject_to`."""

    entries: tuple[Entries, ...]
    lower: Floats
    upper: Floats
    owner: Ints
    owners: int

    @classmethod
    def each_its_own(cls, entries: tuple[Entries, ...], lower: Floats, upper: Floats) -> Rows:
        return cls(entries, lower, upper, np.arange(len(lower)), len(lower))

    def values(self, point: Any) -> Floats:
        total = np.zeros(len(self.lower))
        for quantity, row, element, coefficient in self.entries:
            total += np.bincount(row, coefficient * getattr(point, quantity)[element], len(total))
        return total


def curve_rows(case: CaseData) -> dict[str, Rows]:
    lines = operating.capability_lines(case)
    return {"capability": _capability(case, *lines)} if lines else {}


def base_case_rows(case: CaseData) -> dict[str, Rows]:
    """The others of OPERATING that the case has."""
    found = {}
    if "A" in case.extras and (rows := operating.linear_rows(case)):
        found["linear"] = _linear(case, rows)
    if reserves := operating.reserves(case):
        zone, gen = reserves.zones.nonzero()
        held = Entries("reserve", zone, gen, np.ones(len(gen)))
        unlimited = np.full(len(reserves.requirement), np.inf)
        found["requirement"] = Rows.each_its_own((held,), reserves.requirement, unlimited)
    if interfaces := operating.interfaces(case):
        flows = interface_entries(interfaces.member, interfaces.signed)
        found["interface"] = Rows.each_its_own(flows, interfaces.lower, interfaces.upper)
    return found


def _capability(case: CaseData, low: operating.Lines, high: operating.Lines) -> Rows:
    gen, slope = np.r_[low.gen, high.gen], np.r_[low.slope, high.slope]
    row = np.arange(len(gen))
    return Rows(
        (Entries("pg", row, gen, -slope), Entries("qg", row, gen, np.ones(len(gen)))),
        np.r_[low.intercept, np.full(len(high.gen), -np.inf)],
        np.r_[np.full(len(low.gen), np.inf), high.intercept],
        gen,
        len(case.gen),
    )


def _linear(case: CaseData, rows: operating.LinearRows) -> Rows:
    matrix, first, entries = rows.matrix.tocoo(), 0, []
    row, column = matrix.row.astype(np.intp), matrix.col.astype(np.intp)
    for quantity, count, unit in (
        ("va", len(case.bus), DEGREE),
        ("vm", len(case.bus), 1.0),
        ("pg", len(case.gen), 1 / case.base_mva),
        ("qg", len(case.gen), 1 / case.base_mva),
    ):
        at = (column >= first) & (column < first + count)
        entries.append(Entries(quantity, row[at], column[at] - first, matrix.data[at] * unit))
        first += count
    return Rows.each_its_own(tuple(entries), rows.lower, rows.upper)


def interface_entries(row: Ints, signed: Ints) -> tuple[Entries, ...]:
    """A branch row from 1 counts at its from end, and a negative one at its to end."""
    return tuple(
        Entries(quantity, row[at], np.abs(signed[at]) - 1, np.ones(at.sum()))
        for quantity, at in (("pf", signed > 0), ("pt", signed < 0))
    )
