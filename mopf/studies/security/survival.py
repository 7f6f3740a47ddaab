"""Which outages no dispatch survives, alone or together, and which limits are in the way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from mopf._numbers import some
from mopf.case import Case
from mopf.case.columns import Branch, Bus
from mopf.case.network import Network
from mopf.errors import NotConverged
from mopf.model.layout import State
from mopf.opf import ladders
from mopf.opf.diagnosis import examine
from mopf.opf.restoration import freedoms
from mopf.results.actions import Action, apply_actions, boldest, limit_actions, load_actions
from mopf.results.advice import SKIP, allowances
from mopf.results.diagnosis import Diagnosis
from mopf.results.outages import Outage
from mopf.results.post_contingency import PostContingency, case_after
from mopf.studies.security.binding import is_binding
from mopf.studies.security.contingencies import Contingencies
from mopf.studies.security.models import (
    Models,
    has_most_copies,
    minimise_violation,
    starting_state,
)

Remedies = dict[Outage, tuple[Action, ...]]
MOST_NAMED, MOST_EXAMINED = 6, 3
COMPARABLE = 0.2  # of the largest violation; a smaller one may be no more than its side effect
CONFLICT_PRICE = 1e-2  # above what a rough solution leaves on limits that are merely near


@dataclass(frozen=True, eq=False, repr=False)
class OutageDiagnosis(Diagnosis):
    """`unsurvivable` has the same actions as `actions`, outage by outage."""

    unsurvivable: Mapping[Outage, tuple[Action, ...]] = field(default_factory=dict)


class LeastViolation:
    """The dispatch with the least violation after some outages, or `NotConverged`.

    `violations` has the priced violation of each outage that it does not survive; with a
    `plain` size, of each that it violates by more. It is then found roughly: no load may be shed,
    and the limits of branches that are lightly loaded in the `known` states are left out.
    """

    def __init__(
        self,
        models: Models,
        outages: Sequence[Outage],
        start: State,
        known: Mapping[Outage, PostContingency],
        plain: float | None = None,
    ) -> None:
        roughly = plain is not None
        self.contingencies, self.sheds = models.contingencies, not roughly
        opf = models.elastic(outages, self.sheds, known if roughly else {})
        ladder = ladders.ELASTIC_COPIES if len(outages) > 1 else ladders.ELASTIC
        if roughly and has_most_copies(start, opf.model, "flow excess"):
            ladder = ladders.SIMILAR_COPIES
        first = starting_state(opf.model, outages, start, known)
        self.run = minimise_violation(opf, first, plain, ladder)
        self.state, self.grids = (
            self.run.checked().state(),
            dict(zip(outages, opf.model.grids[1:], strict=True)),
        )
        self.violations: dict[Outage, float] = {}
        self.places: dict[Outage, tuple[str, int]] = {}
        for outage, found in zip(outages, self.run.violations(opf.model.grids[1:]), strict=True):
            if found.largest > (plain or self.contingencies.tol):
                self.violations[outage] = found.priced
                self.places[outage] = _place_of(self.contingencies.case, *found.worst)

    def ranked(self) -> list[Outage]:
        """The outages that are not survived, the worst first."""
        return sorted(self.violations, key=self.violations.__getitem__, reverse=True)

    def worst(self) -> list[Outage]:
        """The worst outage at each bus or branch, of those about as bad as any; the worst first."""
        ranked = self.ranked()
        worst: dict[object, Outage] = {}
        for outage in ranked:
            if self.violations[outage] >= COMPARABLE * self.violations[ranked[0]]:
                worst.setdefault(self.places[outage], outage)
        return list(worst.values())

    def remedies(self, outage: Outage) -> tuple[Action, ...]:
        """What would have to give for this dispatch to survive the outage."""
        grid, case = self.grids[outage], self.contingencies.case
        point = replace(self.run.point(grid), case=case_after(case, outage))
        shed = np.zeros(len(case.bus))
        if self.sheds:
            shed = np.where(point.vm > 0, grid.quantities["shed"].read(self.state.x), 0)
        tol = self.contingencies.tol / 2
        return (*limit_actions(point, grid.base, tol), *load_actions(case, shed, grid.base, tol))

    def in_conflict(self) -> list[Outage]:
        """The outages that are survived, but only at the expense of the others."""
        return [
            outage
            for outage, grid in self.grids.items()
            if outage not in self.violations and is_binding(self.run.model, grid, CONFLICT_PRICE)
        ]


def _place_of(case: Case, kind: str, element: int) -> tuple[str, int]:
    """The bus or the branch that a limit belongs to."""
    if kind.startswith(("pg", "qg", "capability")):
        return "bus", int(case._gen_bus[element])
    if kind.startswith(("flow", "angle")):
        return "branch", element // 2 if kind == "flow" else element
    return "bus", element


def _blackout(contingencies: Contingencies, outage: Outage) -> tuple[Action, ...]:
    """The load that is lost with the last source of an island; none for any other outage."""
    network, running = contingencies.network, contingencies.running_after(outage)
    dc_ends = network.number[contingencies.case._dcline_ends[:, network.dclines]].ravel()
    fed = network.island[np.r_[network.gen_bus[running], dc_ends]]
    dark, load = network.buses[~np.isin(network.island, fed)], np.zeros(len(contingencies.case.bus))
    load[dark] = contingencies.case.bus[dark, Bus.PD]
    return (*load_actions(contingencies.case, load, network.base, 0.0),)


def remedies_alone(
    models: Models, outage: Outage, start: State, known: Mapping[Outage, PostContingency]
) -> tuple[Action, ...]:
    """What would have to give for any dispatch to survive the outage; nothing if one does.

    Where even elastic limits leave no power flow, as when a unit cannot get rid of its least
    output, the grid after the outage is diagnosed on its own. A search that fails proves nothing.
    """
    if lost_load := _blackout(models.contingencies, outage):
        return lost_load
    with suppress(NotConverged):
        least = LeastViolation(models, [outage], start, known)
        return least.remedies(outage) if least.violations else ()
    with suppress(NotConverged):
        network = Network(case_after(models.contingencies.case, outage))
        return examine(network, models.contingencies.options, freedoms(models.unsecured))[0].actions
    return ()


def _is_beyond_help(models: Models, outage: Outage) -> bool:
    """Whether the grid after the outage is infeasible by itself, however far the units may move."""
    if _blackout(models.contingencies, outage):
        return True
    with suppress(NotConverged):
        network = Network(case_after(models.contingencies.case, outage))
        options = models.contingencies.options
        return not examine(network, options, freedoms(models.unsecured))[0].feasible
    return False


def _advice(models: Models, remedies: Remedies) -> str:
    """Each outage takes a solve to rule out, so only a few are."""
    is_few = len(remedies) <= MOST_EXAMINED
    hopeful = [lost for lost in remedies if not (is_few and _is_beyond_help(models, lost))]
    if not hopeful:
        return "no redispatch or voltage band would help"
    actions = (action for lost in hopeful for action in remedies[lost])
    return allowances(models.contingencies.request, actions)


def explain(models: Models, remedies: Remedies, reason: str) -> OutageDiagnosis:
    remedies = dict(sorted(remedies.items()))
    actions = tuple(
        replace(action, where=f"without {outage}, {action.where}")
        for outage, own in remedies.items()
        for action in own
    )
    reasons = tuple(filter(None, (reason, f"{SKIP} secures the rest", _advice(models, remedies))))
    return OutageDiagnosis(
        False, actions, _relaxed(models.contingencies.case, actions), reasons, False, remedies
    )


def naming(outages: Sequence[Outage]) -> str:
    return some(sorted(outages), MOST_NAMED)


def _relaxed(case: Case, actions: tuple[Action, ...]) -> Case:
    """The largest action on each limit. A rating after an outage is the branch's rateC."""
    branch, others = case.branch.copy(), []
    for action in boldest(actions):
        if action.kind == "rating":
            branch[action.element - 1, Branch.RATE_C] = action.new
        else:
            others.append(action)
    return apply_actions(case.replace(branch=branch), tuple(others))
