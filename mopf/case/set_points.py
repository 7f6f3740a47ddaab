"""What a power flow holds fixed, by MATPOWER's conventions."""

from __future__ import annotations

from typing import Generic

import numpy as np

from mopf._core.graph import components
from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import CAPABILITY, PQ, REFERENCE, Branch, Bus, DcLine, Gen
from mopf.case.data import AnyCase, CaseData
from mopf.case.operating import capability_lines, reactive_range
from mopf.case.validation import LARGEST

FREE = (-np.inf, np.inf)
NODE_IMPEDANCE = 1e-5  # pu; across less, the last digit of a set point would drive 1 pu of flow
SAME_VOLTAGE = 1e-3  # pu
MOST_RELEASES = 3  # a bus that has let go of its voltage so often stays at its reactive limit


class SetPoints(Generic[AnyCase]):
    """The sources are the generators, then the from ends and the to ends of the DC lines.

    A bus is `regulated` if a source on it has a voltage set point, and `held` while that source
    can keep it. `side` is 1 or -1 where a bus has reached its upper or lower reactive limit.
    """

    def __init__(self, case: AnyCase) -> None:
        self.case = case
        self.bus = np.concatenate([case._gen_bus, *case._dcline_ends])
        self.on = np.concatenate([case.gen_in_service, *[case.dcline_in_service] * 2])
        self.q = self._column(Gen.QG, DcLine.QF, DcLine.QT)
        self.qmin = self._column(Gen.QMIN, DcLine.QMINF, DcLine.QMINT)
        self.qmax = self._column(Gen.QMAX, DcLine.QMAXF, DcLine.QMAXT)
        if lines := capability_lines(case):
            own = self.qmin[: len(case.gen)], self.qmax[: len(case.gen)]
            own[0][:], own[1][:] = np.clip(reactive_range(case, lines, case.gen[:, Gen.PG]), *own)
        is_gen = np.arange(len(self.bus)) < len(case.gen)
        able = np.where(is_gen, case.bus[self.bus, Bus.TYPE] != PQ, self.qmax > self.qmin)
        self.node = _nodes(case)
        self.slack = self._choose_slacks(is_gen, able)
        self.regulating = self.on & (able | np.isin(self.bus, self.bus[self.slack]))
        self.voltage = self._voltages(is_gen)
        self._join_tied_buses()
        self.side, self.releases = np.zeros((2, len(case.bus)), dtype=np.intp)

    def _join_tied_buses(self) -> None:
        """The regulating sources of a node count as those of one bus, a slack's if it has one."""
        sources = np.r_[np.flatnonzero(self.regulating)[::-1], self.slack]
        holder = np.zeros(len(self.node), dtype=np.intp)
        holder[self.node[self.bus[sources]]] = self.bus[sources]
        own, self.bus = self.bus, np.where(self.regulating, holder[self.node[self.bus]], self.bus)
        self.regulated = self._at_buses(np.ones(len(self.bus))) > 0
        self.is_joined = own != self.bus
        self.overruled = np.unique(
            own[np.abs(self.voltage[own] - self.voltage[self.bus]) > SAME_VOLTAGE]
        )

    def _column(self, gen: Gen, start: DcLine, end: DcLine) -> Floats:
        return np.concatenate([self.case.gen[:, gen], *self.case.dcline[:, [start, end]].T])

    def _at_buses(self, values: Floats | Mask) -> Floats:
        """The sum over the regulating sources of each bus."""
        at = self.regulating
        return np.bincount(self.bus[at], values[at], len(self.case.bus)).astype(float)

    def _choose_slacks(self, is_gen: Mask, able: Mask) -> Ints:
        """The first unit of each reference bus or, in an island where none has a unit, of the first
        PV bus. Without a reference bus it is the largest unit, and without any unit a DC line."""
        case, marked = self.case, self.case.bus[:, Bus.TYPE] == REFERENCE
        marked = np.isin(self.node, self.node[marked])
        label = components(len(case.bus), *case._branch_ends.compress(case.branch_in_service, 1))
        island, size = label[self.bus], np.zeros(len(self.bus))
        size[np.argsort(case.gen[:, Gen.PMAX], kind="stable")] = np.arange(len(case.gen))
        size[np.isin(island, label[marked])] = 0
        by_merit = np.lexsort((self.bus, ~able, -size, ~marked[self.bus], ~is_gen))
        by_merit = by_merit[self.on[by_merit]]
        at_reference = by_merit[(marked[self.bus] & is_gen)[by_merit]]
        return np.union1d(_firsts(by_merit, island), _firsts(at_reference, self.node[self.bus]))

    def slacks(self) -> tuple[Mask, Mask]:
        """The generators and the DC lines that take up what their islands lack."""
        gens, at_start, at_end = self._split(np.bincount(self.slack, minlength=len(self.bus)))
        return gens > 0, at_start + at_end > 0

    def _voltages(self, is_gen: Mask) -> Floats:
        """Where set points disagree, the last generator of the bus has its way."""
        stored, wanted = self.case.bus[:, Bus.VM], self._column(Gen.VG, DcLine.VF, DcLine.VT)
        voltage = np.where(stored > 0, stored, 1.0)
        for kind in (~is_gen, is_gen):
            setting = kind & self.regulating & (wanted > 0)
            voltage[self.bus[setting]] = wanted[setting]
        return voltage

    @property
    def held(self) -> Mask:
        return self.regulated & (self.side == 0)

    def as_case(self) -> AnyCase:
        """The case in which every range is one value or unbounded, with one free P for each
        island and one free Q for each held bus."""
        case = self.case
        bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
        dcline, (slack_gens, slack_lines) = case.dcline.copy(), self.slacks()
        bus[:, [Bus.VMIN, Bus.VMAX]] = np.where(self.held[:, None], self.voltage[:, None], FREE)
        branch[:, [Branch.RATE_A, Branch.ANGMIN, Branch.ANGMAX]] = 0

        gen[:, [Gen.PMIN, Gen.PMAX]] = np.where(slack_gens[:, None], FREE, gen[:, [Gen.PG]])
        drawn = np.where(slack_lines[:, None], FREE, dcline[:, [DcLine.PF]])
        dcline[:, [DcLine.PMIN, DcLine.PMAX]] = drawn

        of_gens, at_start, at_end = self._split(self._reactive_ranges())
        gen[:, CAPABILITY] = 0
        gen[:, [Gen.QMIN, Gen.QMAX]] = of_gens
        dcline[:, DcLine.QMINF : DcLine.QMAXT + 1] = np.hstack([at_start, at_end])
        return type(case)(case.base_mva, bus, gen, branch, dcline=dcline, name=case.name)

    def _split(self, of_sources: np.ndarray) -> list[np.ndarray]:
        return np.split(of_sources, len(self.case.gen) + np.array([0, len(self.case.dcline)]))

    def _reactive_ranges(self) -> Floats:
        side = self.side[self.bus] * self.regulating
        fixed = np.select([side > 0, side < 0], [self.qmax, self.qmin], self.q)
        ranges = np.column_stack([fixed, fixed])
        holding = np.flatnonzero(self.regulating & (side == 0))
        ranges[_firsts(holding[~self.is_joined[holding]], self.bus)] = FREE
        return ranges

    def share(self, q: Floats) -> list[Floats]:
        """`qg`, `dc_qf` and `dc_qt`, with the Q of each held bus shared among its sources."""
        is_shared = self.regulating & self.held[self.bus] & ~self._is_tied
        return self._split(np.where(is_shared, self._shared(q), q))

    def _shared(self, q: Floats) -> Floats:
        """The sources of a bus at the same part of their ranges. An infinite limit counts as the
        sum of all that is finite at its bus."""
        at, count = self.bus, np.maximum(self._at_buses(np.ones(len(q))), 1)
        limits, total = np.array([self.qmin, self.qmax]), self._at_buses(q)
        finite = np.abs(limits) < LARGEST
        proxy = np.abs(total) + self._at_buses(np.where(finite, np.abs(limits), 0).sum(axis=0))
        lower, upper = np.where(finite, limits, np.sign(limits) * proxy[at])
        width = self._at_buses(upper - lower)[at]
        part = np.divide(upper - lower, width, out=1 / count[at], where=width > 0)
        return np.where(count[at] > 1, lower + part * (total - self._at_buses(lower))[at], q)

    def spread(self, q: Floats, tol: float) -> bool:
        """Sources on other buses of a node keep their Q while the one that holds it is within its
        limits. Otherwise share it among them all, and say so."""
        margin = tol * self.case.base_mva
        is_beyond = (q > self.qmax + margin) | (q < self.qmin - margin)
        at = self._is_tied & self.held[self.bus] & (self._at_buses(is_beyond) > 0)[self.bus]
        self.q[at] = self._shared(q)[at]
        return bool(at.any())

    @property
    def _is_tied(self) -> Mask:
        return self.regulating & (self._at_buses(self.is_joined) > 0)[self.bus]

    def switch(self, vm: Floats, q: Floats, tol: float) -> bool:
        """Release the buses that are beyond a reactive limit, hold again those whose voltage has
        crossed its set point, and say whether any changed. A slack bus is never released."""
        total, margin = self._at_buses(q), tol * self.case.base_mva
        above = total > self._at_buses(self.qmax) + margin
        below = total < self._at_buses(self.qmin) - margin
        released = self.held & (above | below)
        released[self.bus[self.slack]] = False
        recovered = (self.side * (vm - self.voltage) > tol) & (self.releases < MOST_RELEASES)
        self.side[released], self.side[recovered] = np.where(above, 1, -1)[released], 0
        self.releases += released
        return bool(released.any() or recovered.any())


def _firsts(sources: Ints, group: Ints) -> Ints:
    """The first of these sources in each group."""
    return sources[np.unique(group[sources], return_index=True)[1]]


def _nodes(case: CaseData) -> Ints:
    """A label for each bus, the same for those that are so closely tied as to have one voltage."""
    impedance = np.hypot(case.branch[:, Branch.R], case.branch[:, Branch.X])
    tied = case.branch_in_service & (impedance < 0.999 * NODE_IMPEDANCE * case.base_mva / 100)
    return components(len(case.bus), *case._branch_ends.compress(tied, 1))
