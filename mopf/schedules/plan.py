"""A schedule as the user stated it, as a problem on a `Horizon`, and the way back."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.elements import Values, per_row
from mopf.case.network import Network, listing
from mopf.case.steps import Steps
from mopf.case.storage import Storage, for_schedule
from mopf.case.toggles import check_requirements
from mopf.errors import CaseError, warn
from mopf.indices import Index, Limit, SoftLimit
from mopf.indices.base import EachStep
from mopf.model.extras import load_growth
from mopf.model.horizon import Horizon, HorizonResult, StepLimit, Timeline
from mopf.model.reading import read_limit
from mopf.model.statement import Limits, hard_part
from mopf.results.point import OperatingPoint
from mopf.results.result import LimitResult, Result
from mopf.schedules.schedule import Schedule
from mopf.schedules.totals import Named, StepPenalty, Totals, step_terms, step_values
from mopf.stacked.chunk import OF_A_RESULT, Draft

AnyLimit = Limit | SoftLimit | EachStep
HardOrSoft = TypeVar("HardOrSoft", bound=Limit | SoftLimit)
MOST_BUS_STEPS = 1_500_000  # buses times steps, each of which takes about 6 kB
PER_HOUR = ("lmp", "lmp_q", "reserve_price")
COUPLED_PER_HOUR = ("charge_", "discharge_", "qs_", "converter_", "_each step")


class Plan:
    """`indices` and `limits` are those on the `horizon`, with a limit for each of `subject_to`."""

    def __init__(
        self,
        steps: Steps,
        indices: Sequence[Index],
        subject_to: Iterable[AnyLimit] | AnyLimit,
        cyclic: bool,
        initial_dispatch: OperatingPoint | Values | None,
    ) -> None:
        if not isinstance(cyclic, bool | np.bool_):
            raise CaseError(f"cyclic must be True or False, not {cyclic!r}")
        _check_size(steps)
        self.steps = steps = replace(steps, case=for_schedule(steps.case))
        self.given: tuple[Any, ...] = (
            tuple(subject_to) if isinstance(subject_to, Iterable) else (subject_to,)
        )
        plain, totals = Limits.of(self.given).given, Totals(steps)
        self.indices, self.unit = [totals(index) for index in indices], indices[0].unit
        self.step_limits = tuple(
            StepLimit(place, hard_part(_named(limit.limit)), step_terms(totals(limit.index)))
            for place, limit in enumerate(self.given, 1)
            if isinstance(limit, EachStep)
        )
        self.limits = [self._on_horizon(place, one, totals) for place, one in enumerate(plain, 1)]
        before = _dispatch(steps.case, initial_dispatch)
        timeline = Timeline(steps, bool(cyclic), before, self.step_limits, self._growth(totals))
        _check(timeline)
        self.horizon = Horizon.of(timeline)

    def _on_horizon(
        self, place: int, limit: Limit | SoftLimit, totals: Totals
    ) -> Limit | SoftLimit:
        """A limit in each step is part of the horizon, and here only has its price, if any."""
        for own in (own for own in self.step_limits if own.place == place):
            if isinstance(limit, SoftLimit) and limit.weight:
                penalty = StepPenalty(_named(limit), own, self.steps.hours)
                return SoftLimit(penalty, 1.0, rho_min=-math.inf)
            return totals(limit.index) <= math.inf
        return replace(limit, index=totals(limit.index))

    def _growth(self, totals: Totals) -> Floats | None:
        terms = {index: total.own for index, total in totals.known.items()}
        if not any(term.quantity == "load_factor" for own in terms.values() for term in own):
            return None
        cases = map(self.steps.case_at, range(len(self.steps)))
        return np.vstack([load_growth(case, terms) for case in cases])

    def read(self, result: Result) -> Schedule:
        """From the optimum of the first index on the horizon."""
        assert isinstance(result, HorizonResult)
        count, hours = len(self.steps), self.steps.hours[:, None]
        draft = Draft(0, count)
        draft.chunk.done[:], draft.chunk.iterations[:] = True, result.iterations
        tables = draft.tables
        for name in set(OF_A_RESULT) - {"objective", "load_factor"}:
            table = getattr(result, name).reshape(count, -1)
            tables[name] = table / hours if name in PER_HOUR else table
        for kind, prices in vars(result.multipliers).items():
            tables[kind] = prices.reshape(count, -1) / hours
        coupled = {
            name: table.reshape(count, -1) / (hours if name.startswith(COUPLED_PER_HOUR) else 1)
            for name, table in result.coupled.items()
        }
        both = np.minimum(coupled["charge"], coupled["discharge"])  # only a lossless unit has any
        coupled["charge"], coupled["discharge"] = (
            coupled["charge"] - both,
            coupled["discharge"] - both,
        )

        values = [step_values(limit.terms, result) for limit in self.step_limits]
        prices = [coupled.pop(limit.quantity)[:, 0] for limit in self.step_limits]
        tables["limit_values"] = np.reshape(values, (-1, count)).T.copy()
        tables["limit_multipliers"] = np.reshape(prices, (-1, count)).T.copy()
        tables["objective"] = self._step_objectives(result)
        tables["load_factor"] = np.asarray(result.load_factor)
        each = iter(zip(values, prices, strict=True))
        limits = tuple(
            _in_each_step(limit, *next(each))
            if isinstance(limit, EachStep)
            else replace(ended, limit=limit)
            for limit, ended in zip(self.given, result.limits, strict=True)
        )
        return Schedule(
            steps=self.steps,
            chunk=draft.finish(),
            coupled=coupled,
            objective=result.objective,
            limits=limits,
            iterations=result.iterations,
            history=result.history,
            cyclic=self.horizon.timeline.cyclic,
            unit=self.unit,
            discrete_gap=result.discrete_gap,
            state=result._state,
        )

    def _step_objectives(self, result: Result) -> Floats:
        """With the price of the soft limits in each step, as in a solve of that step."""
        objective = self.indices[0]
        penalties = (one.index for one in self.limits if isinstance(one.index, StepPenalty))
        paid = sum(penalty.each_hour(result) for penalty in penalties)
        return step_values(step_terms(objective), result) + objective._sense * paid


def refuse_security(security: object) -> None:
    if security is not None:
        raise CaseError("security is not built for schedules; solve_many takes it, step by step")


def _named(limit: HardOrSoft) -> HardOrSoft:
    return replace(limit, index=Named(limit.index))


def _in_each_step(limit: EachStep, values: Floats, prices: Floats) -> LimitResult:
    """With an array for each number."""
    each = [
        read_limit(limit.limit, *pair)
        for pair in zip(values.tolist(), prices.tolist(), strict=True)
    ]
    names = ["value", "multiplier"] + ["rho", "rho_multiplier"] * isinstance(limit.limit, SoftLimit)
    arrays: dict[str, Any] = {
        name: np.array([getattr(one, name) for one in each]) for name in names
    }
    return LimitResult(limit, **arrays)  # type: ignore[arg-type]


def _dispatch(case: Case, given: OperatingPoint | Values | None) -> Floats | None:
    if given is None:
        return None
    values = given.pg if isinstance(given, OperatingPoint) else given
    dispatch = per_row(case, "gen", values, "initial_dispatch", np.nan)
    for row in np.flatnonzero(np.isinf(dispatch)).tolist():
        raise CaseError(f"initial_dispatch is infinite for generator {row + 1}")
    return dispatch


def _check_size(steps: Steps) -> None:
    case = steps.case
    if len(steps) > (most := MOST_BUS_STEPS // len(case.bus)):
        raise CaseError(
            f"{len(steps):,} steps of {case.name} are too large a schedule: at most {most:,} fit. "
            "Schedule a part at a time, going on from case_after, or use solve_many if no ramp or "
            "storage ties the steps"
        )


def _check(timeline: Timeline) -> None:
    """What a solve of one step would refuse, or warn of."""
    case, table = timeline.steps.envelope(), timeline.storage
    if case._reserves:
        check_requirements(case, case._reserves)
    network = Network(case)
    network.warn_of_islands()
    buses = case._find_buses(table[:, Storage.BUS])
    is_dark = (
        (table[:, Storage.STATUS] > 0) & case.bus_in_service[buses] & (network.number[buses] < 0)
    )
    supply = table[:, Storage.THERMAL_RATING].copy()
    if not timeline.cyclic:
        supply += table[:, Storage.DISCHARGE_RATING]
    is_on = (table[:, Storage.STATUS] > 0) & (network.number[buses] >= 0)
    for row in np.flatnonzero(is_on & (table[:, Storage.P_LOSS] > supply)).tolist():
        raise CaseError(
            f"storage row {row + 1}: p_loss is {table[row, Storage.P_LOSS]:g} MW, but its ratings "
            f"supply at most {supply[row]:g} MW" + " in a cyclic schedule" * timeline.cyclic,
            "storage",
            row + 1,
        )
    if is_dark.any():
        units = listing("storage unit", np.flatnonzero(is_dark) + 1)
        warn(f"{case.name}: left out, as no generator is in the same island: {units}")
