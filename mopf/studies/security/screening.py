"""Whether an operating point, as it stands, survives each outage.

Each outage is a small problem of its own, in what may move after it. Most branch outages are
settled by chord steps from the centre of the intact network's limits, all on one factorisation,
with corrections where a few limits are exceeded. For the others a few Newton steps look for a state
within the limits, and failing that the violation is minimised, with the loaded branches monitored.
"""

from __future__ import annotations

import math
import threading
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from typing import Any

from mopf._threads import TurnTakingPool, cores
from mopf._typing import Floats, Mask
from mopf.case.network import Network
from mopf.model.reading import read_post_contingency
from mopf.opf.options import Options
from mopf.results.outages import Outage, Security
from mopf.results.point import OperatingPoint
from mopf.results.post_contingency import DeferredPostContingency, PostContingency
from mopf.studies.security.compensation import Compensation, Corrections, in_chunks
from mopf.studies.security.contingencies import Contingencies
from mopf.studies.security.contingency_model import ContingencyModel, Screened

__all__ = ["Screened", "screen"]

BUSES_FOR_THREADS = 500  # with fewer, the check of an outage is mostly Python
OUTAGES_PER_THREAD = 32  # on such a grid, fewer do not repay the models that a thread builds
FEWEST_FOR_CHORD = 16  # branch outages; fewer do not repay the search for the centre
BUSES_FOR_OWN_MODEL = 1000  # with fewer, to monitor every branch is quicker than to build one
HEAVY_LOADING = 0.9  # of a rating; a branch with more must be monitored
MOST_KEPT = 2**20  # buses times outages, up to which every state is kept


def screen(
    contingencies: Contingencies,
    before: OperatingPoint,
    outages: Sequence[Outage],
    threads: int | None = None,
) -> list[Screened]:
    """What follows each outage, in order, and the same for any number of threads."""
    is_large = contingencies.network.size >= BUSES_FOR_THREADS
    count = min(threads or cores(), len(outages) // (1 if is_large else OUTAGES_PER_THREAD))
    pool = TurnTakingPool(count) if count > 1 else None
    options = replace(contingencies.options, turn=pool.turn) if pool else contingencies.options
    centre = again = None
    if sum(outage.kind == "branch" for outage in outages) >= FEWEST_FOR_CHORD:
        centre = ContingencyModel(contingencies, before, contingencies.options, False).find_centre()
        if len(before.vm) * len(contingencies.outages) > MOST_KEPT:
            again = Recomputed(contingencies, before, centre)
    screeners: dict[int, Screener] = {}

    def examine(chunk: Sequence[Outage]) -> list[Screened]:
        if (thread := threading.get_ident()) not in screeners:
            screeners[thread] = Screener(contingencies, before, options, centre, again)
        return screeners[thread].examine(chunk)

    with pool or nullcontext():
        found = (pool.map if pool else map)(examine, in_chunks(outages, count))
        return [one for chunk in found for one in chunk]


class Screener:
    """The models of one thread. Without a `centre` it takes no chord steps. The states that those
    find are left to `again`, if there is one."""

    def __init__(
        self,
        contingencies: Contingencies,
        before: OperatingPoint,
        options: Options,
        centre: Floats | None,
        again: Recomputed | None = None,
    ) -> None:
        self.contingencies, self.before, self.options = contingencies, before, options
        self.centre, self.again = centre, again

    @cached_property
    def compensation(self) -> Compensation:
        assert self.centre is not None
        options = replace(self.options, linear_solver="block")
        model = ContingencyModel(self.contingencies, self.before, options, False)
        return model.compensation(self.centre)

    def examine(self, outages: Sequence[Outage]) -> list[Screened]:
        branches = {outage.row - 1: outage for outage in outages if outage.kind == "branch"}
        found: dict[Outage, Screened] = {}
        near: dict[Outage, Floats] = {}
        corrections: dict[int, Corrections] = defaultdict(Corrections)
        # Once the time has run out, the first solve says so.
        if self.centre is not None and branches and time.time() < self.options.deadline:
            for row in self.compensation.solve([*branches], self.options.turn):
                if self.compensation.keeps_limits():
                    found[branches[row]] = self._passed(branches[row], branches[row] in near)
                else:
                    near.setdefault(branches[row], self.compensation.model.workspace.x.copy())
                    self.compensation.correct(corrections[row])
        return [found.get(outage) or self._solve(outage, near.get(outage)) for outage in outages]

    def _passed(self, outage: Outage, is_near: bool) -> Screened:
        """With the state that the chord steps have just found."""
        model = self.compensation.model
        if self.again:
            return Screened(outage, DeferredPostContingency(self.again, outage), is_near=is_near)
        after = read_post_contingency(model.grid, model.workspace.x)
        return Screened(outage, after, is_near=is_near)

    def _solve(self, outage: Outage, near: Floats | None = None) -> Screened:
        lost = outage if outage.kind == "generator" else None
        strict = self._build(False, lost) if lost else self._strict
        if not (found := strict.project(outage, near)).violation:
            return found
        state = found.after if near is None else read_post_contingency(strict.opf.model.grid, near)
        found = self._relaxed(lost, state).least_violation(outage, state)
        if found.violation or strict.keeps_branch_limits(outage, found.after):
            return found
        complete = self._build(True, lost) if lost else self._all_monitored
        return complete.least_violation(outage, found.after)

    def _relaxed(self, lost: Outage | None, state: PostContingency) -> ContingencyModel:
        """A model that monitors at least the branches that are heavily loaded at that state."""
        loading = self.contingencies.loading
        if not (lost or (loading.is_high(state, HEAVY_LOADING) & ~self._loaded).any()):
            return self._loaded_monitored
        if lost or len(state.vm) >= BUSES_FOR_OWN_MODEL:
            return self._build(True, lost, loading.is_high(state))
        return self._all_monitored

    def _build(
        self, relaxed: bool, lost: Outage | None = None, monitored: Mask | None = None
    ) -> ContingencyModel:
        return ContingencyModel(
            self.contingencies, self.before, self.options, relaxed, lost, monitored
        )

    @cached_property
    def _strict(self) -> ContingencyModel:
        return self._build(False)

    @cached_property
    def _all_monitored(self) -> ContingencyModel:
        return self._build(True)

    @cached_property
    def _loaded_monitored(self) -> ContingencyModel:
        return self._build(True, monitored=self._loaded)

    @cached_property
    def _loaded(self) -> Mask:
        return self.contingencies.loading.is_high(self._strict.before)


class Recomputed:
    """Finds the state after a branch outage again, by the same steps, and remembers the last.
    Its model is built when first needed, and is not pickled."""

    def __init__(
        self, contingencies: Contingencies, before: OperatingPoint, centre: Floats
    ) -> None:
        options = replace(contingencies.options, deadline=math.inf, turn=None)
        self.__setstate__((contingencies.network, contingencies.request, options, before, centre))

    def __getstate__(self) -> tuple[Network, Security, Options, OperatingPoint, Floats]:
        return self._given

    def __setstate__(self, given: Any) -> None:
        self._given: tuple[Network, Security, Options, OperatingPoint, Floats] = given
        self._lock = threading.Lock()
        self._last: Screened | None = None

    @cached_property
    def _screener(self) -> Screener:
        network, request, options, before, centre = self._given
        return Screener(Contingencies(network, request, options), before, options, centre)

    def __call__(self, outage: Outage) -> PostContingency:
        with self._lock:
            if not self._last or self._last.outage != outage:
                (self._last,) = self._screener.examine([outage])
            return self._last.after
