"""What a diagnosis adds for a schedule: the step of each action, and ramps and stored energy.

A diagnosis of a surplus counts on the greatest network loss that it finds, which has many local
optima. A solve of its relaxed case may find a smaller one, and ask for a little more.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import RAMP_30
from mopf.case.profiles import Profiles
from mopf.case.steps import COLUMNS, Steps
from mopf.case.storage import Storage, hourly_ramps
from mopf.model.grid import Relaxation
from mopf.model.horizon import Horizon, Timeline
from mopf.opf.driver import Run
from mopf.results.actions import Action, apply_actions, boldest, past
from mopf.results.diagnosis import Diagnosis
from mopf.results.point import OperatingPoint
from mopf.results.prices import describe

# For one per unit, against 1 for an overload. The user's own limits are named before the grid's.
RAMP_PRICE, ENERGY_PRICE, STEP_LIMIT_PRICE = 1.0, 1.0, 1e-2
COUPLING = ("ramp_up", "ramp_down", "energy_min", "energy_max", "index")
IN_PROFILES = ("load", "var", "pg_min", "pg_max")


@dataclass(frozen=True, eq=False, repr=False)
class ScheduleDiagnosis(Diagnosis):
    """`relaxed_case` and `relaxed_profiles` together have the actions taken."""

    relaxed_profiles: Profiles | None = None


def horizon_relaxations(horizon: Horizon) -> Iterator[Relaxation]:
    """A cyclic schedule stays so."""
    timeline, count = horizon.timeline, horizon._step_count
    yield from (Relaxation(name, RAMP_PRICE) for name in ("ramp_up", "ramp_down"))
    may_fall = (np.arange(count) < count - timeline.cyclic).repeat(len(timeline.storage))
    yield Relaxation("energy", ENERGY_PRICE, may_fall, (-np.inf, -np.inf))
    yield Relaxation("energy", ENERGY_PRICE, None, (np.inf, np.inf))
    yield from (Relaxation(limit.quantity, STEP_LIMIT_PRICE) for limit in timeline.limits)


def horizon_actions(
    run: Run, point: OperatingPoint, actions_at: Callable[[OperatingPoint], Iterable[Action]]
) -> Iterator[Action]:
    assert isinstance(point.case, Horizon)
    timeline, grid, x = point.case.timeline, run.model.grid, run.model.workspace.x
    steps, tolerance = timeline.steps, run.options.tol
    arrays = {
        name: np.reshape(values, (len(steps), -1))
        for name, values in point._fields().items()
        if name not in ("case", "iterations", "load_factor")
    }
    found = [
        *_ramp_actions(timeline, arrays["pg"], grid.base, tolerance),
        *_step_limit_actions(run, timeline),
    ]
    if energy := grid.quantities.get("energy"):
        found += _energy_actions(
            timeline, energy.read(x).reshape(len(steps), -1), grid.base, tolerance
        )
    for k in range(len(steps)):
        own: dict[str, Any] = {name: values[k] for name, values in arrays.items()}
        at_step = OperatingPoint(case=steps.case_at(k), iterations=0, **own)
        found += (replace(action, step=k) for action in actions_at(at_step))
    for action in sorted(found, key=lambda action: action.step or 0):
        yield replace(action, where=f"{steps.name_of(action.step or 0)}, {action.where}")


def _ramp_actions(timeline: Timeline, pg: Floats, base: float, tol: float) -> Iterator[Action]:
    case, hours = timeline.steps.case, timeline.steps.hours
    before = np.full(len(case.gen), np.nan) if timeline.before is None else timeline.before
    change, limit = np.diff(pg, axis=0, prepend=before[None]), hourly_ramps(case)
    excess = np.where(case.gen_in_service, np.abs(change) - np.outer(hours, limit), 0)
    for step, row in np.argwhere(excess > tol * base).tolist():
        kind = "ramp_up" if change[step, row] > 0 else "ramp_down"
        new = past(abs(change[step, row]) / hours[step], excess[step, row] / hours[step], base)
        yield Action(
            kind, row + 1, describe(case, "gen", row), float(limit[row]), new, "MW/h", step
        )


def _energy_actions(
    timeline: Timeline, energy: Floats, base: float, tol: float
) -> Iterator[Action]:
    """For each unit, the most by which it is too full or too empty, and the first step it is."""
    for row, unit in enumerate(timeline.storage.tolist()):
        where, own = f"storage {row + 1} (bus {unit[Storage.BUS]:.0f})", energy[:, row]
        for kind, old, excess in (
            ("energy_max", unit[Storage.ENERGY_RATING], own - unit[Storage.ENERGY_RATING]),
            ("energy_min", unit[Storage.ENERGY], -own),
        ):
            if (is_beyond := excess > tol * base).any():
                new = past(old + excess.max(), excess.max(), base)
                yield Action(kind, row + 1, where, old, new, "MWh", int(is_beyond.argmax()))


def _step_limit_actions(run: Run, timeline: Timeline) -> Iterator[Action]:
    for limit in timeline.limits:
        quantity = run.model.grid.quantities[limit.quantity]
        values = quantity.read(run.model.workspace.x)
        nearest = np.clip(values, *limit.limit._range)
        for step in np.flatnonzero(np.abs(values - nearest) > run.options.tol * quantity.scale):
            where, unit = f"the limit {limit.limit}", limit.limit.index.unit
            ends = float(nearest[step]), float(values[step])
            yield Action("index", limit.place, where, *ends, unit, int(step))


def schedule_diagnosis(
    horizon: Horizon, actions: tuple[Action, ...], reasons: tuple[str, ...]
) -> ScheduleDiagnosis:
    steps = horizon.timeline.steps
    fixed = [action for action in actions if action.kind not in (*IN_PROFILES, *COUPLING)]
    case = _with_coupling(
        apply_actions(steps.case, boldest(fixed)), horizon.timeline, boldest(actions)
    )
    profiles = _relaxed_profiles(steps, [one for one in actions if one.kind in IN_PROFILES])
    return ScheduleDiagnosis(not actions, actions, case, reasons, bool(reasons), profiles)


def _with_coupling(case: Case, timeline: Timeline, actions: Iterable[Action]) -> Case:
    """A unit that starts with more energy needs as much more room."""
    gen, storage = case.gen.copy(), timeline.storage.copy()
    for action in actions:
        row, more = action.element - 1, action.new - action.old
        if action.kind.startswith("ramp"):
            gen[row, RAMP_30] = max(gen[row, RAMP_30], action.new / 2)
        elif action.kind.startswith("energy"):
            storage[row, Storage.ENERGY_RATING] += more
            storage[row, Storage.ENERGY] += more * (action.kind == "energy_min")
    is_changed = not np.array_equal(storage, timeline.storage)
    return case.replace(
        gen=gen, extras={**case.extras, **{"storage": storage}} if is_changed else case.extras
    )


def _relaxed_profiles(steps: Steps, actions: list[Action]) -> Profiles:
    tables = {name: steps.table(name) for name in COLUMNS}
    for k in {action.step or 0 for action in actions}:
        case = apply_actions(steps.case_at(k), tuple(one for one in actions if one.step == k))
        for name, (table, column) in COLUMNS.items():
            tables[name][k] = getattr(case, table)[:, column]
    given: dict[str, Any] = {}
    for name, (table, column) in COLUMNS.items():
        rows = np.flatnonzero((tables[name] != getattr(steps.case, table)[:, column]).any(axis=0))
        labels = steps.case.bus_numbers[rows] if table == "bus" else rows + 1
        given[name] = dict(zip(labels.tolist(), tables[name].T[rows], strict=True)) or None
    if costs := steps.series.get("linear_cost"):
        values = np.broadcast_to(costs.values, (len(steps), len(costs.rows)))
        given["linear_cost"] = dict(zip((costs.rows + 1).tolist(), values.T, strict=True))
    return Profiles(**given, hours=steps.hours, labels=steps.labels)
