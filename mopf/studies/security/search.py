"""Solve, screen the outages, model the worst of them, and again until none is violated."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

from mopf.errors import NotConverged
from mopf.model.layout import State
from mopf.model.reading import read_post_contingency
from mopf.opf import ladders
from mopf.opf.driver import Run
from mopf.results.outages import Outage
from mopf.results.post_contingency import PostContingency
from mopf.results.security import SecurityReport
from mopf.studies.security.binding import is_binding
from mopf.studies.security.models import Models, has_most_copies, starting_state
from mopf.studies.security.screening import Screened, screen
from mopf.studies.security.status import ContingencyStatus
from mopf.studies.security.survival import LeastViolation

log = logging.getLogger("mopf")

FIRST_BATCH = 8  # outages; the modelled set may then double in each round
WORTH_A_ROUND = 0.2  # of the modelled set: to add fewer, look at every outage first
GIVEN_UP_AT_ONCE = 0.2  # outages that may be given up at once, for each that has been already
MOST_RETRIES = 20
EARLY_TOL = 1e-3  # of a round that only shows which outages are still to be modelled
SCREENED_PER_COPY = 300  # outages; they take some three times as long as a solve spends on a copy
LARGE_MODEL = 3000  # buses in all copies; a smaller model is solved closely sooner than screened


class Search:
    """`states` has the last state found after each outage. The `critical` were violated when last
    screened, the `released` were once taken out of the model, and the `retried` had a second try.

    With a `settled` report, the search gives up just the outages listed there. It takes the rest
    to be survivable together, and ends in `NotConverged`, with no diagnosis, where they are not.
    `progress` is told after each screening how many outages are not known to be violated.
    """

    def __init__(
        self,
        models: Models,
        settled: SecurityReport | None = None,
        progress: Callable[[int, int], object] | None = None,
    ) -> None:
        self.models, self.contingencies, self.progress = models, models.contingencies, progress
        self.options = self.contingencies.options
        self.is_settled, self.may_skip = (
            settled is not None,
            self.contingencies.request.skip_unsurvivable,
        )
        self.states: dict[Outage, PostContingency] = {}
        self.status = ContingencyStatus(models, self.states, settled)
        self.modelled: list[Outage] = []
        self.critical: set[Outage] = set()
        self.released: set[Outage] = set()
        self.retried: set[Outage] = set()
        self.rounds = self.iterations = 0

    def secure(self, run: Run, likely: Iterable[Outage] = (), start: State | None = None) -> Run:
        """From the unsecured optimum to a secure one. The `likely` outages are modelled at once,
        and `start` is a solution that had them."""
        self.iterations = run.iterations
        wanted = set(likely) - set(self.status.unsurvivable)
        self.modelled = [outage for outage in self.contingencies.outages if outage in wanted]
        if self.modelled:
            run = self._optimise(start or run.state())
        while (chosen := self._next_outages(run, self._may_wait(run))) or self._is_rough(run):
            is_last = self.is_settled or len(chosen) <= WORTH_A_ROUND * len(self.modelled)
            if chosen and not self.is_settled:
                grids = zip(self.modelled, run.model.grids[1:], strict=True)
                self._release(outage for outage, grid in grids if not is_binding(run.model, grid))
            self.modelled += chosen
            is_large = len(self.modelled) * self.contingencies.network.size >= LARGE_MODEL
            run = self._optimise(run.state(), None if chosen else run, is_large and not is_last)
        if not self.is_settled:
            self._restore(run)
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

    def _release(self, idle: Iterable[Outage]) -> None:
        """Take outages that hold nothing back out of the model, but each only once."""
        idle = set(idle) - self.released
        self.released |= idle
        self.modelled = [outage for outage in self.modelled if outage not in idle]

    def _screen(self, run: Run, outages: list[Outage]) -> list[Screened]:
        screened = screen(self.contingencies, run.point(), outages, self.options.threads)
        self.states.update({one.outage: one.after for one in screened})
        return screened

    def _restore(self, run: Run) -> list[Screened]:
        """An outage may have given way to others that were themselves given up later. Return those
        that still conflict."""
        outages = sorted(self.status.conflicting)
        screened = self._screen(run, outages) if outages else []
        for one in screened:
            if not one.violation:
                self.status.restore(one.outage)
        return [one for one in screened if one.violation]

    def _next_outages(self, run: Run, only_critical: bool = False) -> list[Outage]:
        """What to model next. While enough critical outages are violated, no other is screened."""
        self.rounds += 1
        state, critical = run.state(), self.critical.copy()
        known = {*self.modelled, *self.status.unsurvivable}
        pending = [outage for outage in self.contingencies.outages if outage not in known]
        violated, chosen = list[Screened](), list[Outage]()
        for is_critical in (True,) if only_critical else (True, False):
            outages = [outage for outage in pending if (outage in critical) == is_critical]
            if outages and len(chosen) <= WORTH_A_ROUND * len(self.modelled):
                violated += self._violated(run, outages)
                chosen = self._choose(sorted(violated, key=lambda one: -one.violation), state)
        return chosen

    def _violated(self, run: Run, outages: list[Outage]) -> list[Screened]:
        screened = self._screen(run, outages)
        violated = [one for one in screened if one.violation]
        self.status.survivable.update(one.outage for one in screened if not one.violation)
        self.critical = self.critical - set(outages) | {one.outage for one in violated}
        line = "security, round %d: %d outages modelled, %d given up, %d screened, %d violated"
        counts = map(len, (self.modelled, self.status.unsurvivable, outages, violated))
        log.info(line, self.rounds, *counts)
        if self.progress:
            total = len(self.contingencies.outages)
            unsettled = self.critical - {*self.modelled, *self.status.unsurvivable}
            self.progress(min(total - len(unsettled), total - 1), total)
        return violated

    def _choose(self, violated: list[Screened], state: State) -> list[Outage]:
        """The worst outage for each limit: securing it tends to secure the milder ones.

        Until one has proved unsurvivable, those with a state are assumed to be survivable.
        """
        chosen: dict[object, Outage] = {}
        most = max(FIRST_BATCH, len(self.released.union(self.modelled)))
        for one in violated:
            limit = one.limit or one.outage
            if limit not in chosen and len(chosen) < most:
                is_trusted = one.limit and not self.status.unsurvivable
                if is_trusted or self._can_survive(one.outage, state):
                    chosen[limit] = one.outage
        return list(chosen.values())

    def _can_survive(self, outage: Outage, state: State) -> bool:
        can = self.status.can_survive(outage, state)
        if not (can or self.may_skip):
            self.status.check_all(sorted(self.critical.union(self.modelled)), state)
        return can

    def _optimise(self, start: State, rough: Run | None = None, roughly: bool = False) -> Run:
        """`roughly` if more rounds are likely, or else on from a `rough` run of the same outages.

        A stall more often means that the outages conflict than that the method is at fault.
        """
        if rough:
            run = Run(rough.model, self.options, start).follow((ladders.CONTINUED,))
            run.descend(ladders.ESCAPE)
        else:
            run = self._attempt(start, roughly, is_optimum=not self.is_settled)
        remedies = (self._drop_unsurvivable, self._drop_conflicting, self._reconcile)
        for remedy in () if self.is_settled else remedies:
            if run.may_go_on and (better := remedy(start)):
                self.iterations += run.iterations
                run = self._attempt(start := better, roughly)
        if run.may_go_on:
            run.follow(
                ladders.SMALL_INTERIOR if self.is_settled else ladders.SMALL_INTERIOR_THEN_BARRIER
            )
        self.iterations += run.checked().iterations
        self.status.survivable.update(() if roughly else self.modelled)
        self._note_states(run)
        return run

    def _note_states(self, run: Run) -> None:
        x = run.state().x
        for outage, grid in zip(self.modelled, run.model.grids[1:], strict=True):
            self.states[outage] = read_post_contingency(grid, x)

    def _attempt(self, start: State, roughly: bool, is_optimum: bool = False) -> Run:
        opf = self.models.strict(self.modelled)
        if roughly:
            opf.options = replace(opf.options, tol=max(opf.options.tol, EARLY_TOL))
        state = starting_state(opf.model, self.modelled, start, self.states)
        is_near = is_optimum and has_most_copies(start, opf.model, "balance")
        return opf.solve(ladders.FEW_NEW_OUTAGES if is_near else ladders.NEW_OUTAGES, state)

    # The remedies for a stall. Each returns a point to try again from, or None if it has none.

    def _drop_unsurvivable(self, state: State) -> State | None:
        """Give up the modelled outages that cannot be survived even alone."""
        count = len(self.modelled)
        self.modelled = [outage for outage in self.modelled if self._can_survive(outage, state)]
        return state if len(self.modelled) < count else None

    def _drop_conflicting(self, state: State) -> State | None:
        """Where outages plainly conflict, decide for all of them at once which to give up.

        That needs no optimum, and only rough solutions: the rounds go on at least violations, which
        keep away from the limits and so need fewer outages in the model.
        """
        if not self.may_skip or len(self.modelled) < 2:
            return None
        given_up, first = len(self.status.conflicting), True
        while self.modelled:
            try:
                least = self._least_violation(state, roughly=True)
            except NotConverged:
                break
            state = least.state
            if first and len(self.status.conflicting) == given_up:
                return None
            first = False
            if least.violations.keys().isdisjoint(self.modelled):
                if not (chosen := self._next_outages(least.run) or self._retry(least)):
                    break
                self._release(set(self.modelled) - set(least.in_conflict()))
                self.modelled += chosen
        return state

    def _retry(self, least: LeastViolation) -> list[Outage]:
        """An outage that was given up, but can now be survived with those modelled. Each is retried
        once, first with its rivals alone. Where there are too many to spend a solve on each, the
        milder half go back into the model together, and the rounds settle their conflicts."""
        violated = self._restore(least.run)
        if len(violated) > MOST_RETRIES and not self.retried:
            mildest = sorted(violated, key=lambda one: one.violation)[: len(violated) // 2]
            self.retried.update(self.contingencies.outages)
            for one in mildest:
                self.status.restore(one.outage)
            return [one.outage for one in mildest]
        if len(violated) <= 1:
            return []
        for outage in sorted(self.status.conflicting - self.retried):
            self.retried.add(outage)
            rivals = [one for one in self.status.rivals[outage] if one in self.modelled]
            are_few = 0 < len(rivals) < len(self.modelled) / 2
            groups = [rivals, self.modelled] if are_few else [self.modelled]
            if all(self._survive_together([*group, outage], least.state) for group in groups):
                self.status.restore(outage)
                return [outage]
        return []

    def _survive_together(self, outages: list[Outage], state: State) -> bool:
        with suppress(NotConverged):
            return not LeastViolation(self.models, outages, state, self.states, True).violations
        return False

    def _reconcile(self, state: State) -> State:
        """A point that survives all the modelled outages, less any that are given up for it."""
        while self.modelled:
            least = self._least_violation(state, roughly=False)
            state = least.state
            if least.violations.keys().isdisjoint(self.modelled):
                break
        return state

    def _least_violation(self, state: State, roughly: bool) -> LeastViolation:
        """Of the modelled outages. The worst is given up, and as plain conflicts mount, several at
        once: that saves solves, but may give up both sides of a conflict."""
        least = LeastViolation(self.models, self.modelled, state, self.states, roughly)
        self.iterations += least.run.iterations
        self._note_states(least.run)
        more = int(GIVEN_UP_AT_ONCE * len(self.status.conflicting)) if roughly else 0
        for outage in least.worst()[: 1 + more]:
            self.status.give_up(outage, least)
            self.modelled.remove(outage)
        return least
