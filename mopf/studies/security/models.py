"""One problem, modelled with any set of outages."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from mopf.model.grid import Grid
from mopf.model.layout import State
from mopf.model.model import Model
from mopf.model.reading import write_post_contingency
from mopf.model.solver import Options, Solver
from mopf.model.statement import Statement, combine
from mopf.results.outages import Outage
from mopf.results.post_contingency import PostContingency
from mopf.studies.security.copies import SET_POINTS, OutageCopy
from mopf.studies.security.elastic import Overrun
from mopf.studies.security.plan import Plan

START_MARGIN = 0.1
NOMINAL_WEIGHT = (
    1e-6  # of the objective beside the overruns: only keeps its variables from drifting
)


@dataclass(frozen=True, eq=False)
class Models:
    """Repeats what the `unsecured` model states. `connect` is how its grid was written."""

    plan: Plan
    unsecured: Model
    options: Options
    connect: Callable[[Grid], None] = Grid.connect

    def strict(self, outages: Sequence[Outage]) -> Model:
        original = self.unsecured
        model = self._build(original.statement, [OutageCopy(self.plan, one) for one in outages])
        model.objective_offset = original.objective_offset
        return model

    def elastic(self, copies: Sequence[OutageCopy]) -> Model:
        """The least overrun after these outages, under the problem's own limits."""
        original = self.unsecured
        nominal = NOMINAL_WEIGHT / original.objective_scale
        objective = combine((nominal, original.statement.objective), (1.0, {Overrun(): 1.0}))
        return self._build(Statement(objective, original.statement.rows), copies)

    def _build(self, statement: Statement, copies: Sequence[OutageCopy]) -> Model:
        """With the original's members in its order, so that the blocks have the same names."""
        members = dict.fromkeys([*self.unsecured.column, *statement.objective], 1.0)
        model = Model(
            self.plan.case,
            Statement(members, statement.rows),
            copies=copies,
            linear_solver=self.options.linear_solver,
            network=self.plan.network,
            connect=self.connect,
        )
        model.restate(statement)
        return model


def start_centred(solver: Solver, state: State) -> None:
    """The variables of a state, with wide slacks and multipliers that know nothing of it."""
    solver.start_inside(state, START_MARGIN)
    solver.model.workspace.settle_excesses(START_MARGIN)
    solver.model.workspace.point.centre(START_MARGIN, START_MARGIN)


def starting_state(
    model: Model, outages: Sequence[Outage], earlier: State, known: Mapping[Outage, PostContingency]
) -> State:
    """An earlier solution, and for the copies that it lacks, their last known states."""
    state = model.workspace.blank_state()
    for outage, grid in zip(outages, model.copies, strict=True):
        if outage in known:
            write_post_contingency(known[outage], grid, state.x)
    earlier.copy_into(state)
    if set_points := state.layout.blocks.get(SET_POINTS):
        state.x[set_points.members] = state.x[2 * model.grid.bus[set_points.elements] + 1]
    return state
