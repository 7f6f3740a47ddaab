"""Solve, screen the outages, model the worst of them, and again until none is violated."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from mopf.model.layout import State
from mopf.opf import ladders
from mopf.opf.driver import Ladder, Run
from mopf.results.outages import Outage
from mopf.studies.security.binding import is_binding
from mopf.studies.security.conflicts import Conflicts
from mopf.studies.security.models import has_most_copies, starting_state
from mopf.studies.security.rounds import WORTH_A_ROUND, Rounds

EARLY_TOL = 1e-3  # of a round that only shows which outages are still to be modelled
LARGE_MODEL = 3000  # buses in all copies; a smaller model is solved closely sooner than screened
SCREENED_PER_COPY = 300  # outages; they take some three times as long as a solve spends on a copy


class Search(Rounds):
    def secure(self, run: Run, likely: Iterable[Outage] = (), start: State | None = None) -> Run:
        """From the unsecured optimum to a secure one. The `likely` outages are modelled at once,
        and `start` is a solution that had them."""
        self.iterations = run.iterations
        wanted = set(likely) - set(self.status.unsurvivable)
        self.modelled = [outage for outage in self.contingencies.outages if outage in wanted]
        if self.modelled:
            run = self._optimise(start or run.state())
        while (chosen := self.next_outages(run, self._may_wait(run))) or self._is_rough(run):
            is_last = self.is_settled or len(chosen) <= WORTH_A_ROUND * len(self.modelled)
            if chosen and not self.is_settled:
                grids = zip(self.modelled, run.model.grids[1:], strict=True)
                self.release(outage for outage, grid in grids if not is_binding(run.model, grid))
            self.modelled += chosen
            is_large = len(self.modelled) * self.contingencies.network.size >= LARGE_MODEL
            state, rough = run.state(), None if chosen else run
            del run  # so that two large models do not take memory at once
            run = self._optimise(state, rough, is_large and not is_last)
        if not self.is_settled:
            self.restore(run)
        if self.progress:
            total = len(self.contingencies.outages)
            self.progress(total, total)
        return run

    def _is_rough(self, run: Run) -> bool:
        return run.options.tol > self.options.tol

    def _may_wait(self, run: Run) -> bool:
        """Whether to solve closely is much quicker than to screen every outage at a rough point."""
        own, intact = run.model.workspace.layout.ordering, self.contingencies.ordering
        screening = len(self.contingencies.outages) * len(intact.fill.row)
        return self._is_rough(run) and screening > SCREENED_PER_COPY * len(own.fill.row)

    def _optimise(self, start: State, rough: Run | None = None, roughly: bool = False) -> Run:
        """`roughly` if more rounds are likely, or else on from a `rough` run of the same outages.

        A stall more often means that the outages conflict than that the method is at fault.
        """
        if rough:
            run = Run(rough.model, self.options, start).follow((ladders.CONTINUED,))
            run.descend(ladders.ESCAPE)
        else:
            run = self._attempt(start, roughly, is_optimum=not self.is_settled)
        conflicts = Conflicts(self)
        remedies = (conflicts.drop_unsurvivable, conflicts.drop_conflicting, conflicts.reconcile)
        for remedy in () if self.is_settled else remedies:
            if run.may_go_on and (better := remedy(start)):
                self.iterations += run.iterations
                del run
                run = self._attempt(start := better, roughly)
        if run.may_go_on:
            run.follow(
                ladders.SMALL_INTERIOR if self.is_settled else ladders.SMALL_INTERIOR_THEN_BARRIER
            )
        self.iterations += run.checked().iterations
        self.status.survivable.update(() if roughly else self.modelled)
        self.note_states(run)
        return run

    def _attempt(self, start: State, roughly: bool, is_optimum: bool = False) -> Run:
        opf = self.models.strict(self.modelled)
        if roughly:
            opf.options = replace(opf.options, tol=max(opf.options.tol, EARLY_TOL))
        state = starting_state(opf.model, self.modelled, start, self.states)
        is_tight = self.status.has_many_conflicts
        ladder: Ladder = ladders.SETTLED_CONFLICTS if is_tight else ladders.NEW_OUTAGES
        if is_optimum and has_most_copies(start, opf.model, "balance"):
            ladder = ladders.warm_first(ladder)
        return opf.solve(ladder, state)
