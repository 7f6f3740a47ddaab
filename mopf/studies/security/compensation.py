"""The states after many branch outages, from one factorisation of the intact network."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field

import numpy as np

from mopf._core.chord import Chord
from mopf._threads import Turn
from mopf._typing import Floats
from mopf.model.model import Model
from mopf.results.outages import Outage

REGULARISATION = 1e-4  # the weight of a variable that no limit restrains
EQUALITY_DUAL_REG, BALANCE_ROUNDING = 1e-10, 2e-12  # as in iterate.pyx
MARGIN = 0.9  # of the tolerance, for the rounding between two ways to find the balances
LANES = 4  # the limits whose directions one solve finds
MOST_EXCEEDED, MOST_CORRECTIONS = 12, 4  # beyond these, new Jacobians are the quicker way
OVERSHOOT = 0.1  # of an excess, as the directions are those of the intact network
LONGEST_CORRECTION = 0.3  # its squared norm; a longer one only exceeds other limits
RIDGE = 1e-6  # the two ends of a branch have nearly the same gradient
LONGEST_CHUNK = 64  # outages; lanes stand idle at the end of each
CHUNKS_PER_THREAD = 8  # so that the threads end together


def in_chunks(outages: Sequence[Outage], threads: int) -> list[Sequence[Outage]]:
    size = len(outages) // (CHUNKS_PER_THREAD * threads) if threads > 1 else LONGEST_CHUNK
    size = min(max(size, 1), LONGEST_CHUNK)
    return [outages[first : first + size] for first in range(0, len(outages), size)]


class Compensation:
    """`model` is one copy of a network with no free tap, shift or shunt, on the block back end,
    and serves nothing else. `start` balances it. Steps from there are of least norm, with each
    limit weighted by the inverse of its `dual_reg`."""

    def __init__(self, model: Model, start: Floats, dual_reg: Floats, tol: float) -> None:
        self.model, self.tol = model, tol
        workspace, program = model.workspace, model.grid.program
        problem, (rows, scales) = workspace.problem, program.row_scales.columns()
        workspace.x[:] = start
        workspace.point.update()
        self.row_scale = np.ones(problem.balances)
        self.row_scale[rows] = tol / (tol / scales + BALANCE_ROUNDING)
        of_equalities = np.full(problem.equalities, EQUALITY_DUAL_REG)
        of_equalities[rows] /= scales**2
        self.is_regular = workspace.kkt.factor_exactly(
            np.zeros(workspace.rows), np.r_[of_equalities, dual_reg], REGULARISATION
        )
        self.chord = Chord(
            workspace.kkt,
            start=start,
            jacobians=problem.branches.jacobians,
            links=program.links.columns(),
            admittances=program.admittances.columns(),
            shunts=program.shunts.columns(),
            injections=program.injections.columns(),
            demand=program.load.ravel(),
            row_scale=self.row_scale,
            tolerance=MARGIN * tol,
        )
        self.section = model.grid.sections_of("pf", np.arange(len(model.case.branch)))
        self.section[model.network.ties.rows] = -1
        self.angle_rows = np.full((len(self.section), 2), -1)
        for side, name in enumerate(("angle_min", "angle_max")):
            span, block = workspace.layout.span(name), program.blocks[name]
            self.angle_rows[block.elements, side] = np.arange(span.start, span.stop)

    def solve(self, rows: Sequence[int], turn: Turn | None = None) -> Iterator[int]:
        """The rows, from 0, of those branches without which it balances the network, in any order.
        As each is given, the workspace is evaluated at that state. Ties are passed over."""
        workspace = self.model.workspace
        rows = [row for row in rows if self.section[row] >= 0 and self.is_regular]
        self.chord.begin(self.section[rows])
        while True:
            with turn.passed() if turn else nullcontext():
                if (place := self.chord.find_next(workspace.x)) < 0:
                    return
                self._evaluate_without(rows[place])
            if np.abs(workspace.c[: len(self.row_scale)]).max() <= self.tol:
                yield rows[place]

    def _evaluate_without(self, row: int) -> None:
        workspace, section = self.model.workspace, self.section[row]
        admittance = workspace.problem.branches.swap_admittance(section, (0, 0, 0, 0))
        try:
            workspace.point.update()
        finally:
            workspace.problem.branches.swap_admittance(section, admittance)
        for angle in self.angle_rows[row].tolist():
            if angle >= 0:
                workspace.c[angle] = -np.pi

    def keeps_limits(self) -> bool:
        """At the state last given."""
        c, problem = self.model.workspace.c, self.model.workspace.problem
        equalities = np.abs(c[problem.balances : problem.equalities])
        return max(c[problem.equalities :].max(initial=0), equalities.max(initial=0)) <= self.tol

    def correct(self, earlier: Corrections) -> None:
        """If the state last given exceeds only a few limits, move it back inside them by the step
        of least norm. `solve` then gives its row again, if it can balance the network anew."""
        workspace = self.model.workspace
        c, first = workspace.c, workspace.problem.equalities
        exceeded = first + np.flatnonzero(c[first:] > self.tol)
        if not 0 < len(exceeded) <= MOST_EXCEEDED or earlier.count == MOST_CORRECTIONS:
            return
        worst = exceeded[np.argsort(-c[exceeded], kind="stable")[:LANES]]
        earlier.count += 1
        earlier.limits.update(
            zip(worst.tolist(), zip(*self.chord.find_directions(worst), strict=True), strict=True)
        )
        gradients, directions = map(np.array, zip(*earlier.limits.values(), strict=True))
        excess = c[[*earlier.limits]]
        wanted = excess + OVERSHOOT * np.abs(excess)
        multipliers = _multipliers(np.einsum("in,jn->ij", gradients, directions), wanted)
        if 0 < multipliers @ wanted < LONGEST_CORRECTION:
            self.chord.resume(workspace.x - np.einsum("i,in->n", multipliers, directions))


@dataclass
class Corrections:
    """Of one outage: how many there were, and the gradient and direction of each limit in them."""

    count: int = 0
    limits: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)


def _multipliers(response: Floats, wanted: Floats) -> Floats:
    """None negative, such that response @ multipliers = wanted where they are positive."""
    multipliers, active = np.zeros(len(wanted)), np.flatnonzero(response.diagonal() > 0)
    response = response + np.diag(RIDGE * response.diagonal())
    while len(active):
        found = np.linalg.solve(response[active][:, active], wanted[active])
        if found.min() >= 0:
            multipliers[active] = found
            break
        active = active[active != active[found.argmin()]]
    return multipliers
