"""Which outages no dispatch survives, alone or together, and which limits are in the way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from mopf.case import Case
from mopf.case.columns import Branch, Bus
from mopf.case.network import Network
from mopf.errors import NotConverged
from mopf.model.layout import State
from mopf.model.reading import not_converged, read_point
from mopf.model.solver import Solver
from mopf.results.actions import Action, apply_actions, limit_actions, load_actions
from mopf.results.diagnosis import Diagnosis
from mopf.results.outages import Outage
from mopf.results.post_contingency import PostContingency, case_after
from mopf.studies.diagnosis import examine
from mopf.studies.recovery import freedoms
from mopf.studies.security.binding import is_binding
from mopf.studies.security.copies import OutageCopy
from mopf.studies.security.elastic import CLEAR_OVERRUN, estimate_overrun, minimise_overrun
from mopf.studies.security.models import Models, start_centred, starting_state
from mopf.studies.security.plan import Plan

Remedies = dict[Outage, tuple[Action, ...]]
COMPARABLE = 0.2  # of the largest overrun; a smaller one may be no more than its side effect
RIVAL_PRICE = 1e-2  # above what a rough solution leaves on limits that are merely near


@dataclass(frozen=True, eq=False)
class OutageDiagnosis(Diagnosis):
    """`unsurvivable` has the same actions as `actions`, outage by outage."""

    unsurvivable: Mapping[Outage, tuple[Action, ...]] = field(default_factory=dict)


class Compromise:
    """The dispatch with the least overrun after some outages, or `NotConverged`.

    `overruns` has the priced overrun of each outage that it does not survive; if it is found
    `roughly`, of each that it plainly does not. No load may then be shed.
    """

    def __init__(
        self,
        models: Models,
        outages: Sequence[Outage],
        start: State,
        known: Mapping[Outage, PostContingency],
        roughly: bool = False,
    ) -> None:
        self.plan, self.tol = models.plan, models.plan.in_per_unit(models.options.tol)
        self.copies = {one: OutageCopy(self.plan, one, True, sheds=not roughly) for one in outages}
        self.model = models.elastic(list(self.copies.values()))
        solver = Solver(self.model, models.options)
        start_centred(solver, starting_state(self.model, outages, start, known))
        elastics = [copy.elastic for copy in self.copies.values()]
        if not (
            estimate_overrun(solver) if roughly else minimise_overrun(solver, elastics, self.tol)
        ):
            raise not_converged(solver)
        self.state, self.iterations = self.model.workspace.state(), solver.iterations
        self.overruns: dict[Outage, float] = {}
        self.places: dict[Outage, tuple[str, int]] = {}
        for outage, elastic in zip(outages, elastics, strict=True):
            overruns = elastic.overruns(self.model)
            if overruns.max(initial=0) > (CLEAR_OVERRUN if roughly else self.tol):
                self.overruns[outage] = float(overruns @ elastic.price)
                self.places[outage] = _place_of(self.plan.case, *elastic.worst_limit(overruns))

    def worst(self) -> list[Outage]:
        """The worst outage at each bus or branch, of those about as bad as any; the worst first."""
        ranked = sorted(self.overruns, key=self.overruns.__getitem__, reverse=True)
        worst: dict[object, Outage] = {}
        for outage in ranked:
            if self.overruns[outage] >= COMPARABLE * self.overruns[ranked[0]]:
                worst.setdefault(self.places[outage], outage)
        return list(worst.values())

    def remedies(self, outage: Outage) -> tuple[Action, ...]:
        """What would have to give for this dispatch to survive the outage."""
        grid, case, base = self.copies[outage].elastic.grid, self.plan.case, self.plan.network.base
        point = read_point(self.model, self.state.x, self.iterations, grid)
        point = replace(point, case=case_after(case, outage))
        shed = np.zeros(len(case.bus))
        if self.copies[outage].sheds:
            shed = np.where(point.vm > 0, grid.quantities["shed"].read(self.state.x), 0)
        tol = self.tol / 2
        return (*limit_actions(point, base, tol), *load_actions(case, shed, base, tol))

    def rivals(self) -> list[Outage]:
        """The outages that are survived, but only at the expense of the others."""
        return [
            outage
            for outage, copy in self.copies.items()
            if outage not in self.overruns
            and is_binding(self.model, copy.elastic.grid, RIVAL_PRICE)
        ]


def _place_of(case: Case, kind: str, element: int) -> tuple[str, int]:
    """The bus or the branch that a limit belongs to."""
    if kind.startswith(("pg", "qg")):
        return "bus", int(case._gen_bus[element])
    if kind.startswith(("flow", "angle")):
        return "branch", element // 2 if kind == "flow" else element
    return "bus", element


def _blackout(plan: Plan, outage: Outage) -> tuple[Action, ...]:
    """The load that is lost with the last source of an island; none for any other outage."""
    network, running = plan.network, plan.running_after(outage)
    dc_ends = network.number[plan.case._dcline_ends[:, network.dclines]].ravel()
    fed = network.island[np.r_[network.gen_bus[running], dc_ends]]
    dark, load = network.buses[~np.isin(network.island, fed)], np.zeros(len(plan.case.bus))
    load[dark] = plan.case.bus[dark, Bus.PD]
    return (*load_actions(plan.case, load, network.base, 0.0),)


def remedies_alone(
    models: Models, outage: Outage, start: State, known: Mapping[Outage, PostContingency]
) -> tuple[Action, ...]:
    """What would have to give for any dispatch to survive the outage; nothing if one does.

    Where even the compromise has no power flow, as when a unit cannot get rid of its least output,
    the grid after the outage is diagnosed on its own. A search that fails proves nothing.
    """
    if lost_load := _blackout(models.plan, outage):
        return lost_load
    with suppress(NotConverged):
        compromise = Compromise(models, [outage], start, known)
        return compromise.remedies(outage) if compromise.overruns else ()
    with suppress(NotConverged):
        network = Network(case_after(models.plan.case, outage))
        return examine(network, models.options, freedoms(models.unsecured))[0].actions
    return ()


def explain(plan: Plan, remedies: Remedies, reason: str) -> OutageDiagnosis:
    remedies = dict(sorted(remedies.items()))
    actions = tuple(
        replace(action, where=f"without {outage}, {action.where}")
        for outage, own in remedies.items()
        for action in own
    )
    reasons = (reason, "Security(skip_unsurvivable=True) secures the rest")
    return OutageDiagnosis(False, actions, _relaxed(plan.case, actions), reasons, False, remedies)


def naming(outages: Sequence[Outage]) -> str:
    return ", ".join(map(str, sorted(outages)))


def _relaxed(case: Case, actions: tuple[Action, ...]) -> Case:
    """The boldest action on each limit. A rating after an outage is the branch's rateC."""
    branch, others = case.branch.copy(), []
    for action in sorted(actions, key=lambda action: abs(action.new - action.old)):
        if action.kind == "rating":
            branch[action.element - 1, Branch.RATE_C] = action.new
        else:
            others.append(action)
    boldest = {(action.kind, action.element): action for action in others}
    return apply_actions(case.replace(branch=branch), tuple(boldest.values()))
