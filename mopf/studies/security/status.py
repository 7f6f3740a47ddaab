"""What is known of each outage: whether it can be survived, and whether it was given up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial

from mopf.errors import Infeasible
from mopf.model.layout import State
from mopf.results.outages import Outage
from mopf.results.post_contingency import PostContingency
from mopf.results.security import SecurityReport
from mopf.studies.security.models import Models
from mopf.studies.security.screening import BUSES_FOR_THREADS
from mopf.studies.security.survival import LeastViolation, Remedies, explain, naming, remedies_alone


class ContingencyStatus:
    """`survivable` are the outages that some dispatch is known to survive. `unsurvivable` are those
    given up, and the `conflicting` among them were so for the sake of others. The `retried` were
    taken back in the last of so many `retries`.

    Where the request does not let outages be skipped, to give one up raises `Infeasible`.
    """

    def __init__(
        self,
        models: Models,
        states: Mapping[Outage, PostContingency],
        settled: SecurityReport | None,
    ) -> None:
        self.models, self.contingencies, self.states = models, models.contingencies, states
        self.unsurvivable: Remedies = dict(settled.unsurvivable) if settled else {}
        self.conflicting = set(settled.conflicting if settled else ())
        self.retried: set[Outage] = set()
        self.retries = 0
        self.survivable = set(self.contingencies.outages if settled else ())

    @property
    def has_many_conflicts(self) -> bool:
        return len(self.conflicting | self.retried) > 1

    def survivors(self, outages: Sequence[Outage], state: State) -> list[Outage]:
        """Those that some dispatch survives, each alone. The same for any number of threads."""
        known = self.survivable.union(self.unsurvivable)
        new = [outage for outage in outages if outage not in known]
        threads = min(self.contingencies.options.threads, len(new))
        is_large = self.contingencies.network.size >= BUSES_FOR_THREADS
        with ThreadPoolExecutor(threads) if threads > 1 and is_large else nullcontext() as pool:
            check = partial(remedies_alone, self.models, start=state, known=self.states)
            for outage, remedies in zip(new, (pool.map if pool else map)(check, new), strict=True):
                if remedies:
                    self.unsurvivable[outage] = remedies
                else:
                    self.survivable.add(outage)
        return [outage for outage in outages if outage not in self.unsurvivable]

    def check_all(self, outages: Sequence[Outage], state: State) -> None:
        """Raise `Infeasible` for all of these that cannot be survived alone, if there are any."""
        if lost := [*{*outages} - {*self.survivors(outages, state)}]:
            reason = f"no {self._dispatch} survives the loss of {naming(lost)}"
            raise Infeasible(explain(self.models, self.unsurvivable, reason))

    def give_up(self, outage: Outage, least: LeastViolation) -> None:
        if not self.contingencies.request.skip_unsurvivable:
            remedies = {outage: least.remedies(outage) for outage in least.violations}
            outages = naming([*remedies, *least.in_conflict()])
            reason = f"no one {self._dispatch} survives the loss of each of {outages}"
            raise Infeasible(explain(self.models, remedies, reason))
        self.unsurvivable[outage] = least.remedies(outage)
        self.conflicting.add(outage)

    def retry(self, outages: Sequence[Outage]) -> None:
        self.retried, self.retries = set(outages), self.retries + 1
        for outage in outages:
            self.restore(outage)

    def restore(self, outage: Outage) -> None:
        del self.unsurvivable[outage]
        self.conflicting.remove(outage)

    @property
    def _dispatch(self) -> str:
        stated = self.models.unsecured.statement
        is_limited = stated.rows or stated.equalities or stated.linear
        return "dispatch within the limits on indices" if is_limited else "dispatch"
