"""Solve, screen the outages, model the worst of them, and again until none is violated."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from contextlib import suppress

from mopf._core.predictor_corrector import PredictorCorrector
from mopf.errors import NotConverged
from mopf.model.layout import State
from mopf.model.model import Model
from mopf.model.reading import not_converged, read_point, read_post_contingency
from mopf.model.solver import Solver
from mopf.results.outages import Outage
from mopf.results.post_contingency import PostContingency
from mopf.results.security import SecurityReport
from mopf.studies.security.bench import Verdict
from mopf.studies.security.ledger import Ledger
from mopf.studies.security.models import Models, starting_state
from mopf.studies.security.screening import screen
from mopf.studies.security.survival import Compromise

log = logging.getLogger("mopf")

FIRST_BATCH = 8  # outages; the modelled set may then double in each round
WORTH_A_ROUND = 0.2  # of the modelled set: to add fewer, look at every outage first
HASTE = 0.2  # outages that may be given up at once, for each that has been already
MOST_APPEALS = 20
LEAST_SLACK = 1e-7
LIFT = 1e-2  # new outages move the optimum further than a warm start allows for


class Search:
    """`states` has the last state found after each outage. The `suspects` were violated when last
    screened, the `released` were once taken out of the model, and the `heard` have had an appeal.

    With a `settled` report, the search gives up just the outages which that did. It takes the rest
    to be survivable together, and ends in `NotConverged`, with no diagnosis, where they are not.
    """

    def __init__(
        self, models: Models, settled: SecurityReport | None = None, threads: int | None = None
    ) -> None:
        self.models, self.plan, self.threads = models, models.plan, threads
        self.is_settled, self.may_skip = settled is not None, self.plan.request.skip_unsurvivable
        self.states: dict[Outage, PostContingency] = {}
        self.ledger = Ledger(models, self.states, settled)
        self.modelled: list[Outage] = []
        self.suspects: set[Outage] = set()
        self.released: set[Outage] = set()
        self.heard: set[Outage] = set()
        self.rounds = self.iterations = 0

    def run(
        self, solver: Solver, likely: Iterable[Outage] = (), start: State | None = None
    ) -> Solver:
        """From the unsecured optimum to a secure one. The `likely` outages are modelled at once,
        and `start` is a solution that had them."""
        self.iterations = solver.iterations
        wanted = set(likely) - set(self.ledger.unsurvivable)
        self.modelled = [outage for outage in self.plan.outages if outage in wanted]
        if self.modelled:
            solver = self._optimise(start or solver.model.workspace.state())
        while chosen := self._next_outages(solver.model):
            self.modelled += chosen
            solver = self._optimise(solver.model.workspace.state())
        if not self.is_settled:
            self._reprieve(solver.model)
        return solver

    def _judge(self, model: Model, outages: list[Outage]) -> list[Verdict]:
        before = read_point(model, model.workspace.state().x, 0)
        verdicts = screen(self.plan, before, outages, self.models.options, self.threads)
        self.states.update({verdict.outage: verdict.after for verdict in verdicts})
        return verdicts

    def _reprieve(self, model: Model) -> None:
        """An outage may have given way to others that were themselves given up later."""
        outages = sorted(self.ledger.conflicting)
        for verdict in self._judge(model, outages) if outages else ():
            if not verdict.overrun:
                self.ledger.reprieve(verdict.outage)

    def _next_outages(self, model: Model) -> list[Outage]:
        """What to model next. While the suspects yield enough, the rest need no screening."""
        self.rounds += 1
        state, suspects = model.workspace.state(), self.suspects.copy()
        known = {*self.modelled, *self.ledger.unsurvivable}
        pending = [outage for outage in self.plan.outages if outage not in known]
        violated, chosen = list[Verdict](), list[Outage]()
        for is_suspect in (True, False):
            outages = [outage for outage in pending if (outage in suspects) == is_suspect]
            if outages and len(chosen) <= WORTH_A_ROUND * len(self.modelled):
                violated += self._violated(model, outages)
                chosen = self._choose(sorted(violated, key=lambda one: -one.overrun), state)
        return chosen

    def _violated(self, model: Model, outages: list[Outage]) -> list[Verdict]:
        verdicts = self._judge(model, outages)
        violated = [one for one in verdicts if one.overrun]
        self.ledger.survivable.update(one.outage for one in verdicts if not one.overrun)
        self.suspects = self.suspects - set(outages) | {one.outage for one in violated}
        line = "security, round %d: %d outages modelled, %d given up, %d screened, %d violated"
        counts = map(len, (self.modelled, self.ledger.unsurvivable, outages, violated))
        log.info(line, self.rounds, *counts)
        return violated

    def _choose(self, violated: list[Verdict], state: State) -> list[Outage]:
        """The worst outage for each limit: securing it tends to secure the milder ones.

        Until one has proved hopeless, those that have a state at all are taken on trust.
        """
        chosen: dict[object, Outage] = {}
        most = max(FIRST_BATCH, len(self.released.union(self.modelled)))
        for verdict in violated:
            limit = verdict.limit or verdict.outage
            if limit not in chosen and len(chosen) < most:
                is_trusted = verdict.limit and not self.ledger.unsurvivable
                if is_trusted or self._can_survive(verdict.outage, state):
                    chosen[limit] = verdict.outage
        return list(chosen.values())

    def _can_survive(self, outage: Outage, state: State) -> bool:
        can = self.ledger.can_survive(outage, state)
        if not (can or self.may_skip):
            self.ledger.check_all(sorted(self.suspects.union(self.modelled)), state)
        return can

    def _optimise(self, start: State) -> Solver:
        """A stall more often means that the outages conflict than that the method is at fault."""
        solver, state = self._attempt(start)
        for remedy in () if self.is_settled else (self._weed, self._settle, self._reconcile):
            if solver.may_go_on and (better := remedy(start)):
                self.iterations += solver.iterations
                solver, state = self._attempt(start := better)
        if solver.may_go_on:
            self._persist(solver, state)
        if not solver.converged:
            raise not_converged(solver)
        self.iterations += solver.iterations
        self.ledger.survivable.update(self.modelled)
        self._note_states(solver.model)
        return solver

    def _note_states(self, model: Model) -> None:
        x = model.workspace.state().x
        for outage, grid in zip(self.modelled, model.copies, strict=True):
            self.states[outage] = read_post_contingency(grid, x)

    def _attempt(self, start: State) -> tuple[Solver, State]:
        model = self.models.strict(self.modelled)
        state = starting_state(model, self.modelled, start, self.states)
        solver = Solver(model, self.models.options)
        solver.start_warm(state)
        model.workspace.point.lift(LIFT)
        solver.run(PredictorCorrector, f"with {len(self.modelled)} outages")
        return solver, state

    def _persist(self, solver: Solver, state: State) -> None:
        """What many outages leave feasible can be so thin that the usual slack steps out of it."""
        if solver.came_close and (solver.carefully(state) or solver.carefully(state, LEAST_SLACK)):
            return
        if not solver.quickly(None) and not self.is_settled:
            solver.carefully()

    # The remedies for a stall. Each returns a point to try again from, or None if it has none.

    def _weed(self, state: State) -> State | None:
        """Give up the modelled outages that cannot be survived even alone."""
        count = len(self.modelled)
        self.modelled = [outage for outage in self.modelled if self._can_survive(outage, state)]
        return state if len(self.modelled) < count else None

    def _settle(self, state: State) -> State | None:
        """Where outages plainly conflict, decide for all of them at once which to give up.

        That needs no optimum, and only rough solutions: the rounds go on at compromises, which
        keep away from the limits and so need fewer outages in the model.
        """
        if not self.may_skip or len(self.modelled) < 2:
            return None
        given_up = len(self.ledger.conflicting)
        while self.modelled:
            try:
                compromise = self._compromise(state, roughly=True)
            except NotConverged:
                break
            state = compromise.state
            if len(self.ledger.conflicting) == given_up:
                break
            if compromise.overruns.keys().isdisjoint(self.modelled):
                if not (chosen := self._next_outages(compromise.model) or self._appeal(compromise)):
                    break
                idle = set(self.modelled) - set(compromise.rivals()) - self.released
                self.released |= idle
                self.modelled = [one for one in self.modelled if one not in idle] + chosen
        return state

    def _appeal(self, compromise: Compromise) -> list[Outage]:
        """An outage that was given up, but can now be survived with those modelled. Each is heard
        once, and none where there are too many to spend a solve on each."""
        self._reprieve(compromise.model)
        if not 1 < len(self.ledger.conflicting) <= MOST_APPEALS:
            return []
        for outage in sorted(self.ledger.conflicting - self.heard):
            self.heard.add(outage)
            outages = [*self.modelled, outage]
            with suppress(NotConverged):
                trial = Compromise(self.models, outages, compromise.state, self.states, True)
                if not trial.overruns:
                    self.ledger.reprieve(outage)
                    return [outage]
        return []

    def _reconcile(self, state: State) -> State:
        """A point that survives all the modelled outages, less any that are given up for it."""
        while self.modelled:
            compromise = self._compromise(state, roughly=False)
            state = compromise.state
            if compromise.overruns.keys().isdisjoint(self.modelled):
                break
        return state

    def _compromise(self, state: State, roughly: bool) -> Compromise:
        """Of the modelled outages. The worst is given up, and as plain conflicts mount, several at
        once: that saves solves, but may give up both sides of a conflict."""
        compromise = Compromise(self.models, self.modelled, state, self.states, roughly)
        self.iterations += compromise.iterations
        self._note_states(compromise.model)
        more = int(HASTE * len(self.ledger.conflicting)) if roughly else 0
        for outage in compromise.worst()[: 1 + more]:
            self.ledger.give_up(outage, compromise)
            self.modelled.remove(outage)
        return compromise
