"""What ties the steps of a horizon together: ramps and stored energy."""

from __future__ import annotations

import numpy as np

from mopf._arrays import rows_where
from mopf._typing import Floats, Ints
from mopf.case.columns import Gen
from mopf.case.elements import row_count
from mopf.case.storage import Storage, hourly_ramps
from mopf.errors import CaseError
from mopf.model.grid import Grid
from mopf.model.horizon import Horizon, Timeline, in_each_step
from mopf.model.lowering import define
from mopf.model.ordering import Ordering
from mopf.model.program import NO_BOUND, Family
from mopf.model.variables import inside
from mopf.terms import QUANTITIES

MOST_DENSE_ENTRIES = 500_000_000  # steps times the square of what ties them: 6 GB in the factor
STARTING_POWER = 0.1  # of its ratings, or of 1 pu, with which a unit starts to charge and discharge


def tie_steps(grid: Grid, timeline: Timeline) -> None:
    """What one step shares with the next is eliminated last, from the first step on. An ordering by
    degree would take every other step first, at two to four times the work."""
    shared = _limit_ramps(grid, timeline), _add_storage(grid, timeline)
    count, width = (separator := np.hstack(shared)).shape
    if count * width**2 > MOST_DENSE_ENTRIES:
        raise CaseError(
            f"{count:,} steps tied by {width:,} ramps and storage units are too large a schedule: "
            f"at most {MOST_DENSE_ENTRIES // width**2:,} such steps fit. Use fewer or longer "
            "steps, or leave out the ramps that do not matter"
        )
    grid.program.separator = separator.ravel()


def _limit_ramps(grid: Grid, timeline: Timeline) -> Ints:
    """Return the outputs of each step that have rows. A unit has none if it could cross its whole
    range in any step."""
    steps, program, count = timeline.steps, grid.program, len(timeline.steps)
    units, pg = len(steps.case.gen), grid.quantities["pg"]
    most = np.outer(steps.hours, hourly_ramps(steps.case))
    before = np.full(units, np.nan) if timeline.before is None else timeline.before
    lower, upper = (
        np.vstack([before, grid.case.gen[:, column].reshape(count, units)])
        for column in (Gen.PMIN, Gen.PMAX)
    )
    may_bind = (upper[1:] - lower[:-1] > most) | (upper[:-1] - lower[1:] > most)
    limited = rows_where(may_bind.any(axis=0) & steps.case.gen_in_service)
    limited = limited[np.argsort(_locality(timeline)[limited], kind="stable")]

    rows = in_each_step(limited, units, count).reshape(count, -1)
    own = pg.variables_of(rows.ravel()).reshape(rows.shape)
    known = rows_where(~np.isnan(before[limited]))
    given = before[limited[known]] / grid.base
    earlier = np.vstack([np.full(len(limited), -1), own[:-1]])
    earlier[0, known] = program.add_variables("pg before", limited[known], given, given, given)
    at = earlier >= 0
    rows, limit = rows[at], most[:, limited][at] / grid.base
    program.limit_differences("ramp_up", rows, own[at], earlier[at], limit)
    program.limit_differences("ramp_down", rows, earlier[at], own[at], limit)
    for variables in own if len(limited) else ():
        program.group(variables)
    return own


def _locality(timeline: Timeline) -> Ints:
    """For each unit, a place in an order in which those that are close in the grid are close.
    The outputs of one step are dense in the factor, and are packed four to a node in this order."""
    case = timeline.steps.case
    edges = case._branch_ends.compress(case.branch_in_service, axis=1)
    return Ordering(len(case.bus), edges).locality[case._gen_bus]


def storage_in_service(grid: Grid, timeline: Timeline) -> tuple[Ints, Ints]:
    """Those rows of the storage table, and their buses as rows of the bus table."""
    table = timeline.storage
    buses = timeline.steps.case._find_buses(table[:, Storage.BUS])
    units = rows_where((table[:, Storage.STATUS] > 0) & (grid.bus[buses] >= 0))
    return units, buses[units]


def _add_storage(grid: Grid, timeline: Timeline) -> Ints:
    """Return the energies of each step. A unit has two nodes: its converter's, and its store's."""
    steps, program, base, count = timeline.steps, grid.program, grid.base, len(timeline.steps)
    units, buses = storage_in_service(grid, timeline)
    rows = in_each_step(units, len(timeline.storage), count)
    bus = grid.bus[in_each_step(buses, len(steps.case.bus), count)]
    unit, hours = np.tile(timeline.storage[units], (count, 1)).T, steps.hours.repeat(len(units))
    ps, qs, charge, discharge, energy = _add_storage_variables(grid, timeline, rows, unit)
    program.inject(ps, bus, p=-1)
    program.inject(qs, bus, q=-1)
    program.share_node(qs, ps)
    program.share_node(np.r_[charge, discharge], np.tile(energy, 2))

    # charge - discharge - ps + r (ps^2 + qs^2) / vm^2 = -p_loss
    standing = unit[Storage.P_LOSS] / base
    row = program.add_sparse_rows("converter", Family.SPARSE_EQUAL, rows, -standing, ps)
    for variables, sign in ((charge, 1.0), (discharge, -1.0), (ps, -1.0)):
        program.add_entries(row, variables, sign)
    at = rows_where(resistance := unit[Storage.R] * base / steps.case.base_mva)
    program.converters.add(len(at), row[at], ps[at], qs[at], 2 * bus[at] + 1, resistance[at])

    # (ps^2 + qs^2) / (2 S) <= S / 2
    rating = unit[Storage.THERMAL_RATING] / base
    at = rows_where((rating > 0) & (rating < NO_BOUND))
    row = program.add_sparse_rows("converter_max", Family.SPARSE, rows[at], rating[at] / 2, ps[at])
    for variables in (ps, qs):
        program.add_entries(row, variables[at], 0.5 / rating[at], 2)

    # energy - earlier energy - h (charge_efficiency charge - discharge / discharge_efficiency) = 0
    initial = unit[Storage.ENERGY] / base * (np.arange(len(rows)) < len(units))
    row = program.add_sparse_rows("energy balance", Family.SPARSE_EQUAL, rows, initial, energy)
    program.add_entries(row, energy, 1.0)
    program.add_entries(row[len(units) :], energy[: len(rows) - len(units)], -1.0)
    program.add_entries(row, charge, -hours * unit[Storage.CHARGE_EFFICIENCY])
    program.add_entries(row, discharge, hours / unit[Storage.DISCHARGE_EFFICIENCY])
    return energy.reshape(count, -1)


def _add_storage_variables(grid: Grid, timeline: Timeline, rows: Ints, unit: Floats) -> list[Ints]:
    count, base = len(timeline.steps), grid.base
    stored = np.tile(timeline.storage[:, Storage.ENERGY], count)  # kept by a unit that is out
    is_last = rows >= (count - 1) * len(timeline.storage)
    direction = np.broadcast_to(timeline.direction, (count, len(timeline.storage))).ravel()[rows]
    rating, none = unit[Storage.THERMAL_RATING], np.zeros(len(rows))
    widest = np.where(rating > 0, np.inf, 0)
    ranges = {
        "ps": (-widest, widest),
        "qs": tuple(np.clip(unit[[Storage.QMIN, Storage.QMAX]], -widest, widest)),
        "charge": (none, np.where(direction < 0, 0, unit[Storage.CHARGE_RATING])),
        "discharge": (none, np.where(direction > 0, 0, unit[Storage.DISCHARGE_RATING])),
        "energy": (unit[Storage.ENERGY] * (is_last & timeline.cyclic), unit[Storage.ENERGY_RATING]),
    }
    variables = []
    for name, (lower, upper) in ranges.items():
        margin = STARTING_POWER * np.minimum(upper - lower, base)
        start = inside(lower, upper, unit[Storage.ENERGY] if name == "energy" else 0.0, margin)
        idle = stored if name == "energy" else np.zeros(len(stored))
        variables.append(grid.add_quantity(name, idle, rows, (lower, upper), start, base))
    return variables


def limit_each_step(grid: Grid, timeline: Timeline) -> None:
    count, one = len(timeline.steps), timeline.steps.case
    for limit in timeline.limits:
        sizes = (QUANTITIES[term.quantity] for term in limit.terms)
        owners = (
            np.arange(count).repeat(1 if of == "case" else row_count(one, of)) for of in sizes
        )
        terms = zip(limit.terms, owners, strict=True)
        define(grid, limit.quantity, count, np.arange(count), terms, limit.limit._range)


def next_directions(grid: Grid, x: Floats, tolerance: float) -> Ints | None:
    """None if no unit wastes energy by charging and discharging at once. Otherwise those steps keep
    the direction of their net power; and all do, in a unit that had some held already."""
    assert isinstance(grid.case, Horizon)
    timeline, count = grid.case.timeline, grid.case._step_count
    charge, discharge = (
        grid.quantities[name].read(x).reshape(count, -1) for name in ("charge", "discharge")
    )
    efficiency = timeline.storage[:, [Storage.CHARGE_EFFICIENCY, Storage.DISCHARGE_EFFICIENCY]].T
    wastes = (
        np.minimum(charge, discharge) * (1 / efficiency[1] - efficiency[0]) > tolerance * grid.base
    )
    if not wastes.any():
        return None
    held = np.broadcast_to(timeline.direction, wastes.shape)
    to_hold = wastes | (wastes.any(axis=0) & held.any(axis=0))
    return np.where(to_hold & (held == 0), np.where(charge >= discharge, 1, -1), held)
