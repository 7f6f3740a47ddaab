"""Solve, screen the outages, model the worst of them, and again until none is violated."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from mopf.model.layout import State
from mopf.opf import ladders
from mopf.opf.driver import Ladder, Run
from mopf.results.outages import Outage
from mopf.studies.security.binding import highest_price, is_binding
from mopf.studies.security.conflicts import Conflicts
from mopf.studies.security.models import has_most_copies, starting_state
from mopf.studies.security.rounds import FIRST_BATCH, WORTH_A_ROUND, Rounds

EARLY_TOL = 1e-3  # of a round that only shows which outages are still to be modelled
LARGE_MODEL = 3000  # buses in all copies; a smaller model is solved closely sooner than screened
HUGE_FACTOR = 3_000_000  # blocks; an iteration then takes about a second
SUSPECTED = 0.25  # of the modelled outages


class Search(Rounds):
    """`run` is the last solve. It is deleted before the next model is built, so that two large
    ones do not take memory at once."""

    run: Run

    def secure(self, run: Run, likely: Iterable[Outage] = (), start: State | None = None) -> Run:
        """From the unsecured optimum to a secure one. The `likely` outages are modelled at once,
        and `start` is a solution that had them."""
        self.run, self.iterations = run, run.iterations
        wanted = set(likely) - set(self.status.unsurvivable)
        self.modelled = [outage for outage in self.contingencies.outages if outage in wanted]
        if self.modelled:
            self._optimise(start or run.state())
        while (chosen := self.next_outages(self.run, self._is_rough)) or self._is_rough:
            is_last = self.is_settled or len(chosen) <= WORTH_A_ROUND * len(self.modelled)
            may_continue = not chosen and not self.may_pass_a_limit(self.run)
            if chosen and not self.is_settled:
                self.release(self._idle())
            self.modelled += chosen
            self._optimise(self._last_state(), self._is_large and not is_last, may_continue)
        if not self.is_settled:
            self.restore(self.run)
        if self.progress:
            total = len(self.contingencies.outages)
            self.progress(total, total)
        return self.run

    @property
    def _is_large(self) -> bool:
        return len(self.modelled) * self.contingencies.network.size >= LARGE_MODEL

    @property
    def _is_rough(self) -> bool:
        return self.run.options.tol > self.options.tol

    def _last_state(self) -> State:
        state = self.run.state()
        return replace(state, layout=state.layout.without_ordering())

    def _idle(self) -> list[Outage]:
        model = self.run.model
        grids = zip(self.modelled, model.grids[1:], strict=True)
        return [outage for outage, grid in grids if not is_binding(model, grid)]

    def _optimise(self, start: State, roughly: bool = False, continues: bool = False) -> None:
        """`roughly` if more rounds are likely. It `continues` a rough run of the same model."""
        if continues:
            self.run = Run(self.run.model, self.options, start).follow(ladders.CONTINUED_OUTAGES)
            self.run.descend(ladders.ESCAPE)
        else:
            del self.run
            self._attempt(start, roughly, is_optimum=not self.is_settled)
        if self.run.may_go_on:
            self._recover(start, roughly)
        self.iterations += self.run.checked().iterations
        self.note_states(self.run)
        if self._is_rough:
            return
        if self.may_pass_a_limit(self.run):
            self._optimise(self._last_state())
        self.status.survivable.update(self.modelled)

    def _recover(self, start: State, roughly: bool) -> None:
        """A stall more often means that the outages conflict than that the method is at fault."""
        conflicts = Conflicts(self)
        remedies = [conflicts.drop_conflicting, conflicts.reconcile]
        while remedies and self.run.may_go_on and not self.is_settled:
            self.iterations += self.run.iterations
            suspects = self._suspects()
            del self.run
            better = conflicts.drop_unsurvivable(start) or conflicts.drop_among(suspects, start)
            while not better:  # the last remedy always has a point
                better = remedies.pop(0)(start)
            self._attempt(start := better, roughly and bool(remedies))
        if self.run.may_go_on:
            self.run.follow(
                ladders.SMALL_INTERIOR if self.is_settled else ladders.SMALL_INTERIOR_THEN_BARRIER
            )

    def _suspects(self) -> list[Outage]:
        """Of a huge model that has stalled, the outages whose prices have run up furthest."""
        if not (self.is_huge and self.may_skip):
            return []
        model = self.run.model
        prices = [highest_price(model, grid) for grid in model.grids[1:]]
        ranked = [outage for _, outage in sorted(zip(prices, self.modelled, strict=True))]
        return ranked[-max(int(SUSPECTED * len(ranked)), FIRST_BATCH) :]

    def _attempt(self, start: State, roughly: bool, is_optimum: bool = False) -> None:
        if self._is_large or self.monitored:
            self.monitor_loaded_branches()
        opf = self.models.strict(self.modelled, self.monitored)
        self.is_huge = len(opf.model.workspace.layout.ordering.fill.row) >= HUGE_FACTOR
        if roughly:
            opf.options = replace(opf.options, tol=max(opf.options.tol, EARLY_TOL))
        is_near = is_optimum and has_most_copies(start, opf.model, "balance")
        ladder: Ladder = ladders.NEW_OUTAGES
        has_band = self.contingencies.request.voltage_band > 0  # which always leaves some interior
        if self.status.has_many_conflicts and not has_band:
            ladder = ladders.SETTLED_CONFLICTS
        elif opf.options.tol > self.options.tol:
            ladder = ladders.MANY_NEW_OUTAGES
        state = starting_state(opf.model, self.modelled, start, self.states)
        self.run = opf.solve(ladders.warm_first(ladder) if is_near else ladder, state)
