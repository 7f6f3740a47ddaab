"""Which outages to give up, where no one dispatch survives them all."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from mopf.errors import NotConverged
from mopf.model.layout import State
from mopf.results.outages import Outage
from mopf.studies.security.models import CLEAR_VIOLATION, SMALL_VIOLATION
from mopf.studies.security.rounds import Rounds
from mopf.studies.security.survival import LeastViolation, Remedies

GIVEN_UP_AT_ONCE = 0.2  # outages that may be given up at once, for each that has been already
GIVEN_UP_AGAIN = 0.25  # of the retried outages that are violated, at once
RETRIES, MOST_RETRIED = 2, 20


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

    def drop_among(self, suspects: list[Outage], state: State) -> State | None:
        """Give up outages that plainly conflict within a few of the modelled ones."""
        rounds, modelled = self.rounds, self.rounds.modelled
        rounds.modelled = [outage for outage in modelled if outage in suspects]
        with suppress(NotConverged):
            near, is_violated = state, True
            while is_violated and len(rounds.modelled) > 1:
                least = self._least_violation(near, roughly=True, is_expected=near is state)
                near, is_violated = least.state, bool(least.violations.keys() & rounds.modelled)
                del least
        rounds.modelled = [outage for outage in modelled if outage not in self.status.unsurvivable]
        return state if len(rounds.modelled) < len(modelled) else None

    def drop_conflicting(self, state: State) -> State | None:
        """Where outages plainly conflict, decide for all of them at once which to give up.

        That needs no optimum, and only rough solutions: the rounds go on at least violations, which
        keep away from the limits and so need fewer outages in the model. A first conflict may well
        be the only one, so then the rounds return to the objective at once.
        """
        rounds = self.rounds
        if not rounds.may_skip or len(rounds.modelled) < 2:
            return None
        is_first = True
        with suppress(NotConverged):
            while rounds.modelled:
                least = self._least_violation(state, roughly=True, is_expected=is_first)
                if is_first and not least.violations:
                    return None
                state, is_first = least.state, False
                if least.violations.keys().isdisjoint(rounds.modelled):
                    if not self.status.has_many_conflicts:
                        break
                    if not (chosen := rounds.next_outages(least.run) or self._retry(least)):
                        return self._return_to_best()
                    rounds.release(set(rounds.modelled) - set(least.in_conflict()))
                    rounds.modelled += chosen
                del least  # so that two large models do not take memory at once
        return state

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
        if {*outages} == status.retried:  # the others may have given way to the last that went
            last = next(reversed(status.unsurvivable), None)
            outages = [outage for outage in outages if outage != last]
        if status.retries == RETRIES or not outages:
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

    def _least_violation(
        self, state: State, roughly: bool, is_expected: bool = False
    ) -> LeastViolation:
        """Of the modelled outages. The worst is given up, and as plain conflicts mount, several at
        once: that saves solves, but may give up both sides of a conflict. Where a stall has shown
        that a violation `is_expected`, a smaller one counts as plain."""
        rounds = self.rounds
        plain = (SMALL_VIOLATION if is_expected else CLEAR_VIOLATION) if roughly else None
        least = LeastViolation(rounds.models, rounds.modelled, state, rounds.states, plain)
        rounds.iterations += least.run.iterations
        rounds.note_states(least.run)
        more = int(GIVEN_UP_AT_ONCE * len(self.status.conflicting)) if roughly else 0
        again = [outage for outage in least.ranked() if roughly and outage in self.first_to_go]
        for outage in again[: 1 + int(GIVEN_UP_AGAIN * len(again))] or least.worst()[: 1 + more]:
            self.status.give_up(outage, least)
            rounds.modelled.remove(outage)
        return least
