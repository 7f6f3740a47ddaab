"""No storage unit charges and discharges at once.

The model lets a unit do both, which it does where wasting energy pays. Then the direction of its
net power in those steps is held, and the problem is solved again. If the unit wastes energy in
other steps after that, all its steps are held. This is a heuristic: other directions may be
cheaper, or feasible where these are not.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace

from mopf.model.horizon import Horizon
from mopf.model.layout import State
from mopf.model.time_steps import next_directions
from mopf.opf.driver import Run
from mopf.opf.smooth import SmoothOPF


def one_way(run: Run, solve: Callable[[SmoothOPF, State], Run]) -> Run:
    """The model lets a unit do both, which it does where wasting energy pays or costs nothing.
    Then its direction in those steps is held, and the problem is solved again."""
    while run.converged and isinstance(case := run.model.case, Horizon):
        model, tolerance = run.model, run.model.network.in_per_unit(run.options.tol)
        if (direction := next_directions(model.grid, model.workspace.x, tolerance)) is None:
            break
        network = copy(model.network)
        network.case = case.with_direction(direction)
        statement = replace(model.statement, also=tuple(model.sums.column))
        opf = SmoothOPF(run.options, model.workspace.layout.ordering)
        opf.build([replace(model.grid.copy, network=network)], statement, model.terms)
        earlier, run = run, solve(opf, run.state())
        run.iterations += earlier.iterations
        run.history[:0] = earlier.history
    return run
