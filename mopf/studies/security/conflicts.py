"""Which outages to give up, where no one dispatch survives them all."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from mopf.errors import NotConverged
from mopf.model.layout import State
from mopf.results.outages import Outage
from mopf.studies.security.rounds import Rounds
from mopf.studies.security.survival import LeastViolation, Remedies

GIVEN_UP_AT_ONCE = 0.2  # outages that may be given up at once, for each that has been already
GIVEN_UP_AGAIN = 0.25  # of the retried outages that are violated, at once
RETRIES, MOST_RETRIED = 2, 20
MOSTLY = 0.7


class Settlement(NamedTuple):
    """Outages to give up, and a point that survives all the others."""

    unsurvivable: Remedies
    conflicting: set[Outage]
    modelled: list[Outage]
    state: State


class Conflicts:
    """The remedies for a stall. Each returns a point to try again from, or None if it has none."""

    def __init__(self, rounds: Rounds) -> None:
        self.rounds, self.status = rounds, rounds.status
        self.first_to_go: set[Outage] = set()
        self.settlements: list[Settlement] = []

    def drop_unsurvivable(self, state: State) -> State | None:
        """Give up the modelled outages that cannot be survived even alone."""
        rounds, before = self.rounds, len(self.rounds.modelled)
        rounds.modelled = rounds.survivors(rounds.modelled, state)
        return state if len(rounds.modelled) < before else None

    def drop_conflicting(self, state: State) -> State | None:
        """Where outages plainly conflict, decide for all of them at once which to give up.

        That needs no optimum, and only rough solutions: the rounds go on at least violations, which
        keep away from the limits and so need fewer outages in the model. A first conflict may well
        be the only one, so then the rounds return to the objective at once.
        """
        rounds = self.rounds
        if not rounds.may_skip or len(rounds.modelled) < 2:
            return None
        is_first, set_aside = True, list[Outage]()
        with suppress(NotConverged):
            while rounds.modelled:
                least = self._least_violation(state, roughly=True)
                if is_first and not least.violations:
                    return None
                state, is_first = least.state, False
                if least.violations.keys().isdisjoint(rounds.modelled):
                    if not self.status.has_many_conflicts:
                        break
                    if not (chosen := rounds.next_outages(least.run) or self._retry(least)):
                        state = self._return_to_best()
                        break
                    rounds.release(set(rounds.modelled) - set(least.in_conflict()))
                    rounds.modelled += chosen
                elif idle := self._mostly_idle(least):
                    set_aside += idle
                    rounds.release(idle)
                del least  # so that two large models do not take memory at once
        known = {*rounds.modelled, *self.status.unsurvivable}
        rounds.modelled += [outage for outage in dict.fromkeys(set_aside) if outage not in known]
        return state

    def _mostly_idle(self, least: LeastViolation) -> list[Outage]:
        """The modelled outages that have no part in any conflict, if most have none."""
        involved = {*least.violations, *least.in_conflict()}
        idle = [outage for outage in self.rounds.modelled if outage not in involved]
        return idle if len(idle) > MOSTLY * len(self.rounds.modelled) else []

    def reconcile(self, state: State) -> State:
        """A point that survives all the modelled outages, less any that are given up for it."""
        while self.rounds.modelled:
            least = self._least_violation(state, roughly=False)
            state = least.state
            if least.violations.keys().isdisjoint(self.rounds.modelled):
                break
            del least
        return state

    def _retry(self, least: LeastViolation) -> list[Outage]:
        """Outages that were given up, to go back into the model together, where they may outweigh
        one that they gave way to. Of very many, only the milder half go back. To settle that many
        anew is as likely to lose as to gain, so those are the first to be given up again."""
        status, violated = self.status, self.rounds.restore(least.run)
        given_up = dict(status.unsurvivable), set(status.conflicting)
        self.settlements.append(Settlement(*given_up, [*self.rounds.modelled], least.state))
        outages = [one.outage for one in sorted(violated, key=lambda one: one.violation)]
        if status.retries == RETRIES or {*outages} == status.retried:
            return []
        if len(outages) > MOST_RETRIED:
            del outages[len(outages) // 2 :]
            self.first_to_go = set(outages)
        status.retry(outages)
        return outages

    def _return_to_best(self) -> State:
        """The last of the settlements that gave up fewest."""
        best = min(reversed(self.settlements), key=lambda one: len(one.unsurvivable))
        self.status.unsurvivable, self.status.conflicting = best.unsurvivable, best.conflicting
        self.rounds.modelled = best.modelled
        return best.state

    def _least_violation(self, state: State, roughly: bool) -> LeastViolation:
        """Of the modelled outages. The worst is given up, and as plain conflicts mount, several at
        once: that saves solves, but may give up both sides of a conflict."""
        rounds = self.rounds
        least = LeastViolation(rounds.models, rounds.modelled, state, rounds.states, roughly)
        rounds.iterations += least.run.iterations
        rounds.note_states(least.run)
        more = int(GIVEN_UP_AT_ONCE * len(self.status.conflicting)) if roughly else 0
        again = [outage for outage in least.ranked() if roughly and outage in self.first_to_go]
        for outage in again[: 1 + int(GIVEN_UP_AGAIN * len(again))] or least.worst()[: 1 + more]:
            self.status.give_up(outage, least)
            rounds.modelled.remove(outage)
        return least
