"""The AC optimal power flow, in MATPOWER's polar form."""

from __future__ import annotations

from mopf.model import constraints, coupling, elastic, extras, operating, time_steps, variables
from mopf.model.grid import Grid
from mopf.model.horizon import Horizon, with_step_limits
from mopf.model.statement import Statement, Terms, quantities_named
from mopf.model.sums import Sums


def formulate(grids: list[Grid], statement: Statement, terms: Terms) -> Sums:
    """Write the problem into the program that these copies of the network share."""
    case = grids[0].case
    every = with_step_limits(terms, case)
    named = quantities_named(every)
    for grid in grids:
        # Variables
        variables.add_voltages(grid)  # va,  Vmin <= vm <= Vmax,  the currents of ties
        variables.add_outputs(grid)  # Pmin <= pg <= Pmax,  Qmin <= qg <= Qmax
        variables.add_dc_lines(grid)  # dc_pf, dc_qf and dc_qt, within their limits
        variables.add_controls(grid)  # the taps, shifts and shunts that are free
        extras.add_load_changes(grid, every)  # shed load, new sources, the load factor
        operating.add_reserves(grid, named)  # 0 <= reserve <= qty,  pg + reserve <= Pmax
        variables.replace_bounds(grid)  # where a study holds or narrows them

        # Constraints
        constraints.balance_power(grid)  # Sg - Sd - conj(Ysh) vm^2 = sum of the flows S out
        constraints.limit_flows(grid)  # |Sf| <= rating,  |St| <= rating
        constraints.limit_angles(grid)  # angmin <= va_from - va_to <= angmax
        operating.limit_operation(grid)  # capability curves, l <= A x <= u, zones, interfaces
        operating.limit_indices(grid, statement)  # the limits on linear indices
        coupling.couple(grid, grids)  # |x - x of the parent copy| <= max_change
        if not grid.parent:
            extras.add_derived(grid, every)  # exports and flows, where terms need them as variables
        if isinstance(case, Horizon):
            # |pg(t) - pg(t - 1)| <= ramp h,  energy(t) = energy(t - 1) + h (nc pc - pd / nd)
            time_steps.tie_steps(grid, case.timeline)
            time_steps.limit_each_step(grid, case.timeline)  # low <= index(t) <= high
        elastic.relax(grid)  # g(x) <= e,  e >= 0,  for the limits that may give way

    # Minimise  sum of weight * index,  subject to  sum of weight * index <= bound
    return Sums(grids, statement, terms)
