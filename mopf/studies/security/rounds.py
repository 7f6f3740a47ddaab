"""Which outages are in the model, and the screening of the others from round to round."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Sequence

from mopf._typing import Mask
from mopf.model.layout import State
from mopf.model.reading import read_post_contingency
from mopf.opf.driver import Run
from mopf.results.outages import Outage
from mopf.results.post_contingency import PostContingency
from mopf.results.security import SecurityReport
from mopf.studies.security.models import Models
from mopf.studies.security.screening import Screened, screen
from mopf.studies.security.status import ContingencyStatus

log = logging.getLogger("mopf")

FIRST_BATCH = 8  # outages; the modelled set may then double in each round
WORTH_A_ROUND = 0.2  # of the modelled set: to add fewer, look at every outage first
SCREENED_PER_COPY = 300  # outages; they take some three times as long as a solve spends on a copy


class Rounds:
    """`states` has the last state found after each outage. The `critical` were violated when last
    screened, the `near` have at some time reached a limit, and the `released` were once taken out
    of the model. After an outage that has `monitored` branches, the model limits only those.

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
        self.near: set[Outage] = set()
        self.released: set[Outage] = set()
        self.monitored: dict[Outage, Mask] = {}
        self.is_huge = False  # the last model with the objective
        self.rounds = self.iterations = 0

    def release(self, idle: Iterable[Outage]) -> None:
        """Take outages that hold nothing back out of the model, but each only once."""
        idle = set(idle) - self.released
        self.released |= idle
        self.modelled = [outage for outage in self.modelled if outage not in idle]

    def _screen(self, run: Run, outages: list[Outage]) -> list[Screened]:
        screened = screen(self.contingencies, run.point(), outages, self.options.threads)
        self.states.update({one.outage: one.after for one in screened})
        self.near.update(one.outage for one in screened if one.is_near)
        return screened

    def restore(self, run: Run) -> list[Screened]:
        """An outage may have given way to others that were themselves given up later. Return those
        that still conflict."""
        outages = sorted(self.status.conflicting)
        screened = self._screen(run, outages) if outages else []
        for one in screened:
            if not one.violation:
                self.status.restore(one.outage)
        return [one for one in screened if one.violation]

    def next_outages(self, run: Run, is_rough: bool = False) -> list[Outage]:
        """What to model next. While enough critical outages are violated, no other is screened.

        Where another solve is much quicker than to screen them all, the near ones come next, and
        the rest wait for a close solution at which none of those is violated. Where the model is
        huge, none waits, as that may save a solve.
        """
        self.rounds += 1
        known = {*self.modelled, *self.status.unsurvivable}
        is_slow = bool(self.modelled) and self._is_slow_to_screen(run)
        critical, near, rest = list[Outage](), list[Outage](), list[Outage]()
        for outage in self.contingencies.outages:
            if outage not in known:
                is_near = is_slow and outage in self.near
                (critical if outage in self.critical else near if is_near else rest).append(outage)
        state, violated, chosen = run.state(), list[Screened](), list[Outage]()
        for outages in (critical, near, rest):
            is_enough = len(chosen) > WORTH_A_ROUND * len(self.modelled) and not self.is_huge
            may_wait = outages is rest and is_slow and (is_rough or chosen)
            if outages and not (is_enough or may_wait):
                violated += self._violated(run, outages)
                chosen = self._choose(sorted(violated, key=lambda one: -one.violation), state)
        return chosen

    def _is_slow_to_screen(self, run: Run) -> bool:
        own, intact = run.model.workspace.layout.ordering, self.contingencies.ordering
        screening = len(self.contingencies.outages) * len(intact.fill.row)
        return screening > SCREENED_PER_COPY * len(own.fill.row)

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
        while len(chosen) < most:
            worst: dict[object, Screened] = {}
            for one in violated:
                limit = one.limit or one.outage
                is_open = limit not in chosen and one.outage not in self.status.unsurvivable
                if is_open and len(chosen) + len(worst) < most:
                    worst.setdefault(limit, one)
            if not worst:
                break
            self.survivors([one.outage for one in worst.values() if not one.limit], state)
            if self.status.unsurvivable:
                self.survivors([one.outage for one in worst.values()], state)
            lost = self.status.unsurvivable
            chosen |= {key: one.outage for key, one in worst.items() if one.outage not in lost}
        return list(chosen.values())

    def survivors(self, outages: Sequence[Outage], state: State) -> list[Outage]:
        survivors = self.status.survivors(outages, state)
        if len(survivors) < len(outages) and not self.may_skip:
            self.status.check_all(sorted(self.critical.union(self.modelled)), state)
        return survivors

    def monitor_loaded_branches(self) -> None:
        """Those that are well loaded in the last states. A branch once monitored stays so."""
        for outage in self.states.keys() & self.modelled:
            is_high = self.contingencies.loading.is_high(self.states[outage])
            self.monitored[outage] = is_high | self.monitored.get(outage, False)

    def may_pass_a_limit(self, run: Run) -> bool:
        """Whether one that the run's model left out may be passed in the last states."""
        return any(
            (self.contingencies.loading.is_high(self.states[outage], 1) & ~monitored).any()
            for outage, grid in zip(self.modelled, run.model.grids[1:], strict=True)
            if (monitored := grid.copy.monitored) is not None
        )

    def note_states(self, run: Run) -> None:
        x = run.state().x
        for outage, grid in zip(self.modelled, run.model.grids[1:], strict=True):
            self.states[outage] = read_post_contingency(grid, x)
