"""One problem, modelled with any set of outages, and the least violation of elastic limits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mopf._typing import Mask
from mopf.model.coupling import match_set_points
from mopf.model.elastic import Violation
from mopf.model.grid import Copy
from mopf.model.layout import State
from mopf.model.model import Model
from mopf.model.starts import write_post_contingency
from mopf.model.statement import Statement, combine
from mopf.opf import ladders
from mopf.opf.driver import Ladder, Run
from mopf.opf.restoration import NOMINAL_WEIGHT
from mopf.opf.smooth import SmoothOPF
from mopf.results.outages import Outage
from mopf.results.post_contingency import PostContingency
from mopf.studies.security.contingencies import Contingencies

# A solution to ROUGH_TOL, with a gap of ROUGH_GAP for each elastic limit, is sure of any violation
# above CLEAR_VIOLATION, and stops short of the flat directions in which a close one wanders.
ROUGH_GAP, ROUGH_TOL, CLEAR_VIOLATION = 3e-5, 2e-4, 1e-3  # pu
DOUBTFUL_VIOLATION = 1e-2  # pu; the barrier terms of many copies can add up to as much
SMALL_VIOLATION = 2e-4  # pu; to be sure of it takes a hundredth of that gap
WIDENING = 0.7  # of the tolerance, within which screening lets a limit be passed too
FEW = 0.2  # of the outages in a model: with no more that are new, its solution moves little


@dataclass(frozen=True, eq=False)
class Models:
    """Repeats what the `unsecured` model states, with a further copy for each outage."""

    contingencies: Contingencies
    unsecured: Model

    def strict(self, outages: Sequence[Outage], monitored: Mapping[Outage, Mask] = {}) -> SmoothOPF:
        """After an outage that has `monitored` branches, only those have limits.

        A remote outage hardly moves a reactive output or a voltage that is at its limit, nor can
        the dispatch undo that. Such a bound leaves no interior, so each is widened a little.
        """
        copy_after = self.contingencies.copy_after
        copies = [copy_after(outage, monitored=monitored.get(outage)) for outage in outages]
        opf = self._build(self.unsecured.statement, copies)
        own = np.zeros(len(opf.model.workspace.x), dtype=bool)
        for grid in opf.model.grids[1:]:
            for name in ("vm", "qg"):
                own[grid.quantities[name].variables] = True
        for quantity in opf.model.grid.quantities.values():
            own[quantity.variables] = False
        opf.model.workspace.widen_bounds(own, WIDENING * self.contingencies.tol)
        return opf

    def elastic(
        self, outages: Sequence[Outage], sheds: bool, near: Mapping[Outage, PostContingency]
    ) -> SmoothOPF:
        """The least violation after these outages, under the problem's own limits. For one that
        has a state `near`, only the branches that are well loaded there are monitored."""
        stated, nominal = self.unsecured.statement, NOMINAL_WEIGHT / self.unsecured.objective_scale
        objective = combine((nominal, stated.objective), (1.0, {Violation(): 1.0}))
        copy_after, is_high = self.contingencies.copy_after, self.contingencies.loading.is_high
        copies = [
            copy_after(outage, True, sheds, is_high(near[outage]) if outage in near else None)
            for outage in outages
        ]
        return self._build(replace(stated, objective=objective, least_size=0.0, offset=0.0), copies)

    def _build(self, statement: Statement, copies: list[Copy]) -> SmoothOPF:
        """With the original's members in its order, so that the blocks have the same names."""
        statement = replace(statement, also=tuple(self.unsecured.sums.column))
        opf, locality = SmoothOPF(self.contingencies.options), self.contingencies.locality
        return opf.build([self.unsecured.grid.copy, *copies], statement, locality=locality)


def has_most_copies(state: State, model: Model, block: str) -> bool:
    """Whether a solution has this block for all but a few of the model's outages."""
    new = sum(grid.label + block not in state.layout.blocks for grid in model.grids[1:])
    return new <= FEW * (len(model.grids) - 1)


def starting_state(
    model: Model, outages: Sequence[Outage], earlier: State, known: Mapping[Outage, PostContingency]
) -> State:
    """An earlier solution, and for the copies that it lacks, their last known states."""
    state = model.workspace.blank_state()
    for outage, grid in zip(outages, model.grids[1:], strict=True):
        if outage in known:
            write_post_contingency(known[outage], grid, state.x)
    earlier.copy_into(state)
    match_set_points(model.grid, state.x)
    return state


def minimise_violation(
    opf: SmoothOPF, start: State, plain: float | None = None, ladder: Ladder = ladders.ELASTIC
) -> Run:
    """Roughly, and then closely if the largest violation is near the tolerance. With a `plain`
    size, only so closely as to be sure of a violation above that."""
    model, options = opf.model, opf.options
    rough = replace(options, tol=max(options.tol, ROUGH_TOL))
    first = replace(rough, tol=max(rough.tol, CLEAR_VIOLATION)) if plain else rough
    _set_gap(model, ROUGH_GAP / first.tol)
    run = Run(model, first, start).follow(ladder)
    for gap, doubtful in ((ROUGH_GAP / 10, DOUBTFUL_VIOLATION), (ROUGH_GAP / 100, CLEAR_VIOLATION)):
        if plain and run.converged and plain < _largest(run) < doubtful:
            run.options = rough
            _set_gap(model, gap / rough.tol)
            run.follow(ladders.ELASTIC_COPIES_CLOSER)
    run.options = options
    for gap, least in (
        (ROUGH_GAP, -1.0),
        (options.tol / 10, model.network.in_per_unit(options.tol)),
    ):
        if run.converged and not plain and least < _largest(run) < CLEAR_VIOLATION:
            _set_gap(model, gap / options.tol)
            run.follow(ladders.ELASTIC_CLOSER)
    return run


def _largest(run: Run) -> float:
    return max(one.largest for one in run.violations([g for g in run.model.grids if g.relaxed]))


def _set_gap(model: Model, size: float) -> None:
    """To `size` times the tolerance, for each elastic limit."""
    model.restate(replace(model.statement, least_size=max(len(model.workspace.excess), 1) * size))
