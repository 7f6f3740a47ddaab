"""Solve, screen the outages, model the worst of them, and again until none is violated."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from contextlib import suppress

from mopf._core.predictor_corrector import PredictorCorrector
from mopf.errors import Infeasible, NotConverged
from mopf.model.layout import State
from mopf.model.reading import not_converged, read_point
from mopf.model.solver import Solver
from mopf.studies.security.models import Models, starting_state
from mopf.studies.security.report import SecurityReport
from mopf.studies.security.request import Outage
from mopf.studies.security.screening import Verdict, screen
from mopf.studies.security.states import Aftermath
from mopf.studies.security.survival import Compromise, Remedies, blackout, explain, naming

log = logging.getLogger("mopf")

FIRST_BATCH = 8  # outages; the modelled set may then double in each round
LIFT = 1e-2  # new outages move the optimum further than a warm start allows for


class Search:
    """`states` has the last state found after each outage, and `survivable` the outages that some
    dispatch is known to survive. The `suspects` were violated when last screened.
    The `conflicting` ones were given up for the sake of others.

    With a `settled` report, the search gives up just the outages which that did. It takes the rest
    to be survivable together, and ends in `NotConverged`, with no diagnosis, where they are not.
    """

    def __init__(
        self, models: Models, settled: SecurityReport | None = None, threads: int | None = None
    ) -> None:
        self.models, self.plan, self.threads = models, models.plan, threads
        self.is_settled = settled is not None
        self.unsurvivable: Remedies = dict(settled.unsurvivable) if settled else {}
        self.conflicting = set(settled.conflicting if settled else ())
        self.survivable = set(self.plan.outages if self.is_settled else ())
        self.modelled: list[Outage] = []
        self.suspects: set[Outage] = set()
        self.states: dict[Outage, Aftermath] = {}
        self.rounds = self.iterations = 0

    def run(
        self, solver: Solver, likely: Iterable[Outage] = (), start: State | None = None
    ) -> Solver:
        """From the unsecured optimum to a secure one. The `likely` outages are modelled at once,
        and `start` is a solution that had them."""
        self.iterations = solver.iterations
        wanted = set(likely) - set(self.unsurvivable)
        self.modelled = [outage for outage in self.plan.outages if outage in wanted]
        if self.modelled:
            solver = self._optimise(start or solver.model.workspace.state())
        while chosen := self._next_outages(solver):
            self.modelled += chosen
            solver = self._optimise(solver.model.workspace.state())
        if self.conflicting and not self.is_settled:
            self._reprieve(solver)
        return solver

    def _judge(self, solver: Solver, outages: list[Outage]) -> list[Verdict]:
        before = read_point(solver.model, solver.model.workspace.state().x, solver.iterations)
        verdicts = screen(self.plan, before, outages, self.states, solver.options, self.threads)
        self.states.update({verdict.outage: verdict.after for verdict in verdicts})
        return verdicts

    def _reprieve(self, solver: Solver) -> None:
        """An outage may have given way to others that were themselves given up later."""
        for verdict in self._judge(solver, sorted(self.conflicting)):
            if not verdict.overrun:
                del self.unsurvivable[verdict.outage]
                self.conflicting.remove(verdict.outage)

    def _next_outages(self, solver: Solver) -> list[Outage]:
        """What to model next. While the suspects yield something, the rest need no screening."""
        self.rounds += 1
        state, suspects = solver.model.workspace.state(), self.suspects.copy()
        settled = {*self.modelled, *self.unsurvivable}
        pending = [outage for outage in self.plan.outages if outage not in settled]
        for is_suspect in (True, False):
            outages = [outage for outage in pending if (outage in suspects) == is_suspect]
            if outages and (chosen := self._choose(self._violated(solver, outages), state)):
                return chosen
        return []

    def _violated(self, solver: Solver, outages: list[Outage]) -> list[Verdict]:
        """Those that the solver's point does not survive, the worst first."""
        verdicts = self._judge(solver, outages)
        violated = sorted((one for one in verdicts if one.overrun), key=lambda one: -one.overrun)
        self.survivable.update(one.outage for one in verdicts if not one.overrun)
        self.suspects = self.suspects - set(outages) | {one.outage for one in violated}
        line = "security, round %d: %d outages modelled, %d given up, %d screened, %d violated"
        counts = map(len, (self.modelled, self.unsurvivable, outages, violated))
        log.info(line, self.rounds, *counts)
        return violated

    def _choose(self, violated: list[Verdict], state: State) -> list[Outage]:
        """The worst outage for each limit: securing it tends to secure the milder ones."""
        chosen: dict[object, Outage] = {}
        for verdict in violated:
            limit = verdict.limit or verdict.outage
            if limit in chosen or len(chosen) == max(FIRST_BATCH, len(self.modelled)):
                continue
            if self._can_survive(verdict.outage, state):
                chosen[limit] = verdict.outage
            elif not self.plan.request.skip_unsurvivable:
                raise self._name_all_unsurvivable([one.outage for one in violated], state)
        return list(chosen.values())

    def _can_survive(self, outage: Outage, state: State) -> bool:
        """Whether any dispatch survives this outage alone. A search that fails proves nothing."""
        if outage in self.survivable or outage in self.unsurvivable:
            return outage in self.survivable
        remedies = blackout(self.plan, outage)
        if not remedies:
            with suppress(NotConverged):
                compromise = Compromise(self.models, [outage], state, self.states)
                remedies = compromise.remedies(outage) if compromise.overruns else ()
        if remedies:
            self.unsurvivable[outage] = remedies
        else:
            self.survivable.add(outage)
        return not remedies

    def _name_all_unsurvivable(self, violated: Iterable[Outage], state: State) -> Infeasible:
        outages = [outage for outage in violated if not self._can_survive(outage, state)]
        reason = f"no {self._dispatch} survives the loss of {naming(outages)}"
        return Infeasible(explain(self.plan, self.unsurvivable, reason))

    def _optimise(self, start: State) -> Solver:
        """A stall more often means that the outages conflict than that the method is at fault.
        Once some have, conflicts are looked for first."""
        is_wary = bool(self.conflicting) and not self.is_settled
        solver, state = self._attempt(self._reconcile(start) if is_wary else start)
        if solver.may_go_on and not (self.is_settled or is_wary):
            self.iterations += solver.iterations
            solver, state = self._attempt(self._reconcile(start))
        if solver.may_go_on:
            self._persist(solver, state)
        if not solver.converged:
            raise not_converged(solver)
        self.iterations += solver.iterations
        x = solver.model.workspace.state().x
        for outage, grid in zip(self.modelled, solver.model.copies, strict=True):
            self.states[outage] = Aftermath.read(grid, x)
        return solver

    def _attempt(self, start: State) -> tuple[Solver, State]:
        model = self.models.strict(self.modelled)
        state = starting_state(model, self.modelled, start, self.states)
        solver = Solver(model, self.models.options)
        solver.start_warm(state)
        model.workspace.point.lift(LIFT)
        solver.run(PredictorCorrector, f"with {len(self.modelled)} outages")
        return solver, state

    def _persist(self, solver: Solver, state: State) -> None:
        if solver.came_close and solver.carefully(state):
            return
        if not solver.quickly(None) and not self.is_settled:
            solver.carefully()

    def _reconcile(self, state: State) -> State:
        """A point that survives all the modelled outages, less any that are given up for it."""
        while self.modelled:
            compromise = Compromise(self.models, self.modelled, state, self.states)
            overruns, state = compromise.overruns, compromise.state
            self.iterations += compromise.iterations
            if not overruns:
                break
            self._give_up(max(overruns, key=overruns.__getitem__), compromise)
            if len(overruns) == 1:
                break
        return state

    def _give_up(self, outage: Outage, compromise: Compromise) -> None:
        may_skip = self.plan.request.skip_unsurvivable
        if self._can_survive(outage, compromise.state):
            if not may_skip:
                raise self._name_conflict(compromise)
            self.unsurvivable[outage] = compromise.remedies(outage)
            self.conflicting.add(outage)
        elif not may_skip:
            raise self._name_all_unsurvivable(compromise.overruns, compromise.state)
        self.modelled.remove(outage)

    def _name_conflict(self, compromise: Compromise) -> Infeasible:
        remedies = {outage: compromise.remedies(outage) for outage in compromise.overruns}
        outages = naming([*remedies, *compromise.rivals()])
        reason = f"no one {self._dispatch} survives the loss of each of {outages}"
        return Infeasible(explain(self.plan, remedies, reason))

    @property
    def _dispatch(self) -> str:
        is_limited = self.models.unsecured.statement.rows
        return "dispatch within the limits on indices" if is_limited else "dispatch"
