"""Ties: bus couplers, switches and other branches of almost no impedance.

The flow of a branch is its voltage drop over its impedance z, which leaves no digits where z is
tiny. So a tie's current I is a variable, and the drop an equation. Both are written as an internal
bus m, between two sections whose impedances z0 and z - z0 are of an ordinary size:

    the voltage of m is the variable:    Vm = Vf - z0 I
    the balance of m is the equation:    (Vf - Vm) / z0 = (Vm - Vt) / (z - z0),  or  Vf - Vt = z I

That is exact for any z, zero included, and needs no kernel but that of a branch. The two sections
cancel on the diagonal of m, so m is eliminated after both its ends.

Ties in parallel or in a loop share the flow by their impedances, and equally if all are zero. A
loop in which all are below 1e-8 pu is scaled up to that.
"""

from __future__ import annotations

import numpy as np

from mopf._arrays import rows_where
from mopf._core.graph import bridges, components
from mopf._core.network import short_branches
from mopf._typing import Complexes, Floats, Ints, Mask
from mopf.case import Case
from mopf.case.columns import Branch

TIE_IMPEDANCE = 1e-4  # pu; a branch with less is a tie
SECTION_REACTANCE = 1e-3  # pu; z0 is from one to two times this
LEAST_LOOP_IMPEDANCE = 1e-8  # pu; with less, the drops round a loop would not settle its flows
GOLDEN_RATIO = (1 + 5**0.5) / 2


class Ties:
    """The `rows` among some branches that are ties, with their `impedance` z and `section` z0.

    No two have the same z0, or the sections that meet at a bus could cancel.
    """

    ends: Ints = np.empty((2, 0), dtype=np.intp)
    impedance = section = np.empty(0, dtype=complex)
    scale = charging = np.empty(0)

    def __init__(self, case: Case, branches: Ints, base: float) -> None:
        rebase = base / case.base_mva
        squared = (TIE_IMPEDANCE / rebase) ** 2 * (1 - 1e-9)
        self.rows, self.base = short_branches(case.branch, branches, squared), base
        if not len(self.rows):
            return
        self.ends = case._branch_ends[:, self.rows]
        self.impedance = _with_loops_raised(impedances(case, self.rows) * rebase, self.ends)
        self.section = 1j * SECTION_REACTANCE * (1 + self.rows * GOLDEN_RATIO % 1)
        self.scale = _drop_scales(self.impedance, self.ends)
        self.charging = case.branch[self.rows, Branch.B] / (2 * rebase)

    def __len__(self) -> int:
        return len(self.rows)

    def power_from(self, vm: Floats, pt: Floats, qt: Floats) -> Complexes:
        """The MVA that the series impedance of each delivers, given the flows at the to ends."""
        charging = 1j * self.base * self.charging * vm[self.ends[1]] ** 2
        return -(pt + 1j * qt)[self.rows] - charging

    def read_power(self, x: Floats, internal: Ints, end: Ints) -> Complexes:
        """The same from the variables, given the places of the internal buses and the to buses."""
        vm = x[2 * end + 1]
        voltage = x[2 * internal + 1] * np.exp(1j * (x[2 * internal] - x[2 * end]))
        return self.base * vm * ((voltage - vm) / (self.impedance - self.section)).conj()

    def write_power(self, power: Complexes, x: Floats, internal: Ints, end: Ints) -> None:
        """The inverse of `read_power`."""
        vm = x[2 * end + 1]
        voltage = vm + (self.impedance - self.section) * np.conj(power / self.base / vm)
        x[2 * internal], x[2 * internal + 1] = x[2 * end] + np.angle(voltage), np.abs(voltage)


def impedances(case: Case, rows: Ints) -> Complexes:
    impedance = np.empty(len(rows), dtype=complex)
    impedance.real, impedance.imag = case.branch[:, Branch.R][rows], case.branch[:, Branch.X][rows]
    return impedance


def _meshes(ends: Ints) -> tuple[Mask, Ints]:
    """Which of these ties are in loops, and for those a label that ties of one mesh share."""
    buses, local = np.unique(ends, return_inverse=True)
    start, end = local.reshape(2, -1)
    looped = ~bridges(len(buses), start, end)
    return looped, components(len(buses), start[looped], end[looped])[start[looped]]


def _largest_of_mesh(values: Floats, mesh: Ints) -> Floats:
    largest = np.zeros(mesh.max(initial=0) + 1)
    np.maximum.at(largest, mesh, values)
    return largest[mesh]


def _drop_scales(impedance: Complexes, ends: Ints) -> Floats:
    """A mismatch at an internal bus drives z0 / z times as much round a loop of impedance z."""
    scale, (looped, mesh) = np.ones(len(impedance)), _meshes(ends)
    own = SECTION_REACTANCE / np.maximum(np.abs(impedance[looped]), LEAST_LOOP_IMPEDANCE)
    scale[looped] = _largest_of_mesh(own, mesh)
    return scale


def _with_loops_raised(impedance: Complexes, ends: Ints) -> Complexes:
    """Ties in a loop share its flow by the ratios of their impedances, and equally if all are 0.
    A loop with too little is scaled up as a whole, which keeps those ratios."""
    while len(small := rows_where(np.abs(impedance) < LEAST_LOOP_IMPEDANCE * (1 - 1e-9))):
        looped, mesh = _meshes(ends[:, small])
        if not looped.any():
            break
        rows = small[looped]
        largest, share = _largest_of_mesh(np.abs(impedance[rows]), mesh), np.full(len(rows), 1j)
        np.divide(impedance[rows], largest, out=share, where=largest > 0)
        impedance[rows] = LEAST_LOOP_IMPEDANCE * share
    return impedance
