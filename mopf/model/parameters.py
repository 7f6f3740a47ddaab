"""How the data of a case enter the optimality conditions of a solved model.

With L the Lagrangian and c the constraints, a parameter p moves the optimum by the step that solves
the KKT system for the right-hand side -(d grad L / dp, dc / dp).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads scipy.sparse, slow to import, on first use

from mopf._arrays import rows_where
from mopf._core.problem import FIXED
from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import Branch, Bus, Gen
from mopf.indices import Cost, Loadability
from mopf.model.gradients import Entries, over_step, places_of
from mopf.model.model import Model
from mopf.model.operating import HEADROOM
from mopf.model.program import Family
from mopf.model.variables import has_own_q
from mopf.results.point import OperatingPoint


class Perturbation(NamedTuple):
    """A right-hand side for each row of a table, and the typical size of their entries.

    The rows that are `undefined` change the form of the problem as they move, for this `reason`.
    """

    sides: scipy.sparse.csr_matrix
    unit: float
    undefined: Mask | None = None
    reason: str = ""


def _load(component: int, model: Model, point: OperatingPoint) -> Perturbation:
    """In every copy. Shedding and the load factor each add `amount * shape(pd, qd)` to a load."""
    grid, workspace, rows = model.grid, model.workspace, model.network.buses
    first, (pd, qd) = len(workspace.x), model.case.bus[rows, Bus.PD : Bus.QD + 1].T
    inverse = np.divide(1, pd, out=np.zeros(len(rows)), where=pd != 0)
    of_ratio = inverse if component else -qd * inverse**2  # the derivative of qd / pd
    # The variable, its scale, the amount, the balance that it is in, the derivative of the shape.
    changes: list[tuple[Any, ...]] = []
    if shed := grid.quantities.get("shed"):
        changes.append((shed.variables_of(rows), -grid.base, -point.shed[rows], 1, of_ratio))
    if factor := grid.quantities.get("load_factor"):
        is_directed = any(
            isinstance(i, Loadability) and i.direction is not None for i in model.terms
        )
        shape = (1, grid.growth[rows, 0] * of_ratio) if is_directed else (component, 1.0)
        changes.append((factor.variables, factor.scale, point.load_factor - 1, *shape))

    entries: list[Entries] = []
    for copy in model.grids:
        balance = 2 * copy.bus[rows]
        entries.append((rows, first + balance + component, -1 / grid.base))
        for variable, scale, amount, side, slope in changes:
            entries.append((rows, first + balance + side, -amount * slope / grid.base))
            entries.append(
                (rows, variable, -workspace.y[balance + side] * scale * slope / grid.base)
            )
    undefined = None
    if shed and not component:
        entries.append((shed.rows, _upper_bounds(model, shed.variables), 1 / grid.base))
        undefined = (model.case.bus[:, Bus.PD] == 0) & (grid.bus >= 0)
    sides = over_step(model, len(model.case.bus), entries)
    return Perturbation(sides, 1 / grid.base, undefined, "only a load above zero can be shed")


def _upper_bounds(model: Model, variables: Ints) -> Ints:
    """Their places in (dx, dy), or -1."""
    workspace = model.workspace
    place, rows = np.full(len(workspace.x), -1), workspace.upper_rows
    place[workspace.has_upper] = len(place) + np.arange(rows.start, rows.stop)
    return place[variables]


def _pg_max(model: Model, _: OperatingPoint) -> Perturbation:
    case, base, workspace = model.case, model.grid.base, model.workspace
    pmin, pmax = case.gen[:, Gen.PMIN], case.gen[:, Gen.PMAX]
    outputs = [grid.quantities["pg"] for grid in model.grids]
    variables, first = np.unique(
        np.concatenate([pg.variables for pg in outputs]), return_index=True
    )
    rows = np.concatenate([pg.rows for pg in outputs])[first]
    if held := model.grid.copy.bounds.get("pg"):
        is_free = np.isnan(held[0][rows]) | (first >= len(outputs[0].rows))
        variables, rows = variables[is_free], rows[is_free]
    # A unit with Pmin = Pmax follows its limit if it would rather rise. Its pivot is FIXED.
    rises = workspace.fixed[variables] & (np.asarray(workspace.point.gradient)[variables] < 0)
    entries = [
        (rows, _upper_bounds(model, variables), 1 / base),
        (rows[rises], variables[rises], FIXED / base),
        *_rows_on_pg_max(model),
    ]
    is_tied = np.full(len(pmax), len(model.grids) > 1)
    if reserve := model.grid.quantities.get("reserve"):
        is_tied[reserve.rows] = True
    undefined = case.gen_in_service & ((is_tied & (pmin == pmax)) | ~has_own_q(model.network))
    reason = (
        "a higher Pmax would end a constant power factor, or give a fixed unit room for reserve "
        "or redispatch"
    )
    return Perturbation(over_step(model, len(pmax), entries), 1 / base, undefined, reason)


def _rows_on_pg_max(model: Model) -> Iterator[Entries]:
    """pg + reserve <= Pmax, and the redispatch after an outage, which is a share of Pmax."""
    pmax = model.case.gen[:, Gen.PMAX]
    if HEADROOM in model.grid.sparse:
        (rows, size), (at, place) = model.grid.sparse[HEADROOM], places_of(model, f"{HEADROOM}_max")
        yield rows.owner[at], place, 1 / size[at]
    for grid in model.grids[1:]:
        for way in ("rise", "fall"):
            at, place = places_of(model, f"{grid.label}pg {way}")
            most = np.broadcast_to(grid.copy.coupling.get("pg", 0.0), len(pmax))
            yield at, place, most[at] / pmax[at] / grid.base


def _rating(model: Model, _: OperatingPoint) -> Perturbation:
    """rateA, which also holds after an outage where there is no rateB or rateC.

    An active row has dc / dR = -v^2, with v = 1 unless it limits the current. Its gradient changes
    by a multiple of itself, which only rescales its own multiplier, and by -2 v in the voltage.
    """
    case, workspace, entries = model.case, model.workspace, []
    has_emergency = (case.branch[:, Branch.RATE_B] > 0) | (case.branch[:, Branch.RATE_C] > 0)
    for grid in model.grids:
        ends, place = places_of(model, grid.label + "flow")
        counts = ends < 2 * len(case.branch)
        if grid.copy.after_outage:
            counts[counts] = ~has_emergency[ends[counts] // 2]
        (rows, end), place = np.divmod(ends[counts], 2), place[counts]
        if case.flow_limit == "current":
            voltage = 2 * grid.bus[case._branch_ends[end, rows]] + 1
            v, z = workspace.x[voltage], workspace.y[place - len(workspace.x)]
            entries += [(rows, place, v * v / grid.base), (rows, voltage, 2 * z * v / grid.base)]
        else:
            entries.append((rows, place, 1 / grid.base))
    return Perturbation(over_step(model, len(case.branch), entries), 1 / model.grid.base)


def _linear_cost(model: Model, point: OperatingPoint) -> Perturbation:
    """Wherever `Cost` is: in the objective, and in limits."""
    workspace, pg = model.workspace, model.grid.quantities["pg"]
    indices, first = workspace.problem.indices, workspace.first_row[Family.INDEX_EQUAL]
    costs = [k for index, k in model.sums.column.items() if isinstance(index, Cost)]
    in_rows: Floats = np.asarray(indices.row_weight)[:, costs].sum(axis=1)
    weight = np.asarray(indices.objective_weight)[costs].sum()
    weight += in_rows @ workspace.y[first : first + len(in_rows)]
    entries: list[Entries] = [(pg.rows, pg.variables, -weight * pg.scale)]
    for row in rows_where(in_rows):
        entries.append((pg.rows, len(workspace.x) + first + row, -in_rows[row] * point.pg[pg.rows]))
    sides = over_step(model, len(model.case.gen), entries)
    return Perturbation(sides, model.grid.base / (model.slope[costs].max(initial=0) or 1))


PARAMETERS: Mapping[str, Callable[[Model, OperatingPoint], Perturbation]] = {
    "pd": partial(_load, 0),
    "qd": partial(_load, 1),
    "pg_max": _pg_max,
    "rating": _rating,
    "linear_cost": _linear_cost,
}
TABLES = {"pd": "bus", "qd": "bus", "pg_max": "gen", "rating": "branch", "linear_cost": "gen"}
