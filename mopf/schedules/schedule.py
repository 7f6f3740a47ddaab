"""What `schedule` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from mopf._numbers import amount
from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import Bus
from mopf.case.steps import Steps
from mopf.case.storage import Storage, storage_table
from mopf.errors import CaseError
from mopf.expressions.arguments import as_index
from mopf.indices import Index
from mopf.indices.base import EachStep
from mopf.results.result import LimitResult, Result
from mopf.schedules.units import over_time
from mopf.stacked.chunk import Chunk, Chunks
from mopf.stacked.stacked import Stacked, StackedMultipliers

OF_STORAGE = ("ps", "qs", "charge", "discharge", "energy", "energy_price")
RAMP_KINDS = ("ramp_up", "ramp_down")
COUPLING_KINDS = (
    *RAMP_KINDS,
    *(
        "energy_min",
        "energy_max",
        "charge_max",
        "discharge_max",
        "qs_min",
        "qs_max",
        "converter_max",
    ),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StepResult(Result):
    """One step of a schedule. Its `objective` and prices are for each hour, and its `limits` are
    those that hold in each step. The arrays of storage are as in `Schedule`."""

    ps: Floats
    qs: Floats
    charge: Floats
    discharge: Floats
    energy: Floats
    energy_price: Floats

    def sensitivity(self, of: Index | str, to: str) -> Floats:
        """Refused, as ramps and storage pass any change on to the other steps."""
        raise CaseError(
            "sensitivities are not built for schedules, whose steps depend on each other. The "
            "schedule's lmp, energy_price and multipliers are the derivatives of its objective"
        )

    def __repr__(self) -> str:
        stored = f", {amount(self.energy.sum(), 'MWh')} stored at its end" * bool(len(self.energy))
        return (
            f"<Step of a schedule of {self.case.name}: "
            f"objective {amount(self.objective, self._unit)}{stored}>"
        )

    def to_case(self) -> Case:
        """The case set to this point, with what storage draws as load, and with its energy."""
        case, storage = super().to_case(), storage_table(self.case).copy()
        if not len(storage):
            return case
        bus, rows = case.bus.copy(), case.bus_rows(storage[:, Storage.BUS])
        np.add.at(bus[:, Bus.PD], rows, self.ps)
        np.add.at(bus[:, Bus.QD], rows, self.qs)
        return _with_energy(case.replace(bus=bus), self.energy)


def _with_energy(case: Case, energy: Floats) -> Case:
    storage = storage_table(case).copy()
    storage[:, Storage.ENERGY] = np.clip(energy, 0, storage[:, Storage.ENERGY_RATING])
    return case.replace(extras={**case.extras, "storage": storage}) if len(storage) else case


class Schedule(Stacked):
    """A converged local optimum over all steps. `objective` is a total: hours times value.

    For each step and storage unit: `ps` and `qs`, drawn from the grid; `charge` and `discharge`,
    in MW at the store; `energy`, in MWh at the step's end; and `energy_price`, the gain in the
    objective from one MWh more then. Prices of power, such as `lmp`, are for each hour of a step.

    `multipliers` also has `ramp_up` and `ramp_down`, and for storage `energy_min`, `energy_max`,
    `charge_max`, `discharge_max`, `qs_min`, `qs_max` and `converter_max`. `limits` follows
    `subject_to`, with arrays over the steps for a limit in each step.
    """

    def __init__(
        self,
        *,
        steps: Steps,
        chunk: Chunk,
        coupled: Mapping[str, Floats],
        objective: float,
        limits: tuple[LimitResult, ...],
        iterations: int,
        history: dict[str, Floats],
        cyclic: bool,
        unit: str = "",
        discrete_gap: float | None = None,
        state: Any = None,
    ) -> None:
        given: Any = (ended.limit for ended in limits)
        super().__init__(steps, tuple(g.limit for g in given if isinstance(g, EachStep)), Chunks())
        self._chunks.add(chunk)
        self._coupled, self._state, self._unit = coupled, state, unit
        self.objective, self.limits, self.cyclic = objective, limits, cyclic
        self.iterations, self.history, self.discrete_gap = iterations, history, discrete_gap
        self.ps, self.qs, self.charge, self.discharge, self.energy, self.energy_price = (
            coupled[name] for name in OF_STORAGE
        )

    def __repr__(self) -> str:
        steps = f"{len(self)} step{'s' * (len(self) > 1)}"
        objective = amount(self.objective, over_time(self._unit))
        return (
            f"<Schedule of {self.case.name}: {steps}, objective {objective} "
            f"after {self.iterations} iterations>"
        )

    @property
    def _objective_unit(self) -> str:
        return self._unit

    @property
    def _of_coupling(self) -> dict[str, Floats]:
        """The arrays of storage, and the multipliers of storage and of ramps."""
        return {name: self._coupled[name] for name in (*OF_STORAGE, *COUPLING_KINDS)}

    @property
    def multipliers(self) -> StackedMultipliers:
        more = {kind: self._coupled[kind] for kind in COUPLING_KINDS}
        return StackedMultipliers(self._table, **more)

    def value(self, index: Index | str) -> float:
        """The total of any index, whether or not it took part in the solve."""
        return float((self.hours * self._values(as_index(index))).sum())

    def step_values(self, index: Index | str) -> Floats:
        """Its value in each step."""
        return self._values(as_index(index))

    def case_after(self, step: int) -> Case:
        """The case with the energy that storage has at the end of a step, to go on from."""
        return _with_energy(self.case, self[step].energy)  # type: ignore[attr-defined]

    def _result(self, step: int) -> StepResult:
        result = super()._result(step)
        own = {one.name: getattr(result, one.name) for one in fields(result)}
        return StepResult(**own, **{name: self._coupled[name][step].copy() for name in OF_STORAGE})
