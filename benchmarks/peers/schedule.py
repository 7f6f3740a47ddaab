"""A schedule in CasADi: a network for each step, tied by ramps and stored energy.

    model = IpoptSchedule(step_tables(case.to_ppc(), load_scale=[0.7, 1, 0.8]), hours=1)
    solution = model.minimise(model.cost(), subject_to=[(model.emission(), 900)])
    solution.pg, solution.energy  # the step is the first axis

`model.steps` are `IpoptModel`s, so `[(step.loss(), 15) for step in model.steps]` limits each step.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import casadi
import numpy as np
from casadi import SX
from numpy.typing import ArrayLike

from benchmarks.peers.ipopt import IpoptModel
from benchmarks.peers.program import Constraint, Limit, Problem, Program, Solution
from benchmarks.peers.symbols import column, pick, scatter
from benchmarks.peers.tables import Floats, Ppc

OVERLAP = 1e-5  # pu of charge and discharge at once; less is the barrier's distance from a bound


class _Step(IpoptModel):
    """One network with its storage converters, in per unit."""

    def __init__(self, ppc: Ppc) -> None:
        super().__init__(ppc)
        grid, base = self._grid, self._tables.base
        self.units, self._at, on = self._tables.storage()
        self.on = on = on & grid.bus_on[self._at]
        units, rating = self.units, self.units.thermal_rating
        self.drawn = {
            "ps": grid.quantity("ps", on, -rating, rating, base, 0.0),
            "qs": grid.quantity("qs", on, units.qmin, units.qmax, base, 0.0),
            "charge": grid.quantity("charge", on, 0.0, units.charge_rating, base, 0.0),
            "discharge": grid.quantity("discharge", on, 0.0, units.discharge_rating, base, 0.0),
        }
        self.directions = self._program.variables[-2:]
        self.stored = grid.quantity("energy", on, 0.0, units.energy_rating, base, units.energy)
        grid.pd = grid.pd + scatter(self.drawn["ps"], self._at, len(grid.bus_on))
        grid.qd = grid.qd + scatter(self.drawn["qs"], self._at, len(grid.bus_on))
        self._program.outputs |= {name: power * base for name, power in self.drawn.items()}
        self._program.outputs["energy"] = self.stored * base + column(units.energy * ~on)

    def constraints(self) -> list[Constraint]:
        rows, base = np.flatnonzero(self.on), self._tables.base
        ps, qs, charge, discharge = (pick(power, rows) for power in self.drawn.values())
        units, squared = self.units[rows], ps**2 + qs**2
        current_squared = squared / pick(self._state.vm, self._at[rows]) ** 2
        lost = column(units.p_loss / base) + column(units.r) * current_squared
        return [
            *self._state.constraints(),
            Constraint(ps + discharge - charge - lost),
            Constraint(squared, -np.inf, (units.thermal_rating / base) ** 2),
        ]

    def energy_gain(self) -> SX:
        """In an hour."""
        into = np.where(self.on, self.units.charge_efficiency, 1)
        out_of = np.where(self.on, self.units.discharge_efficiency, 1)
        return column(into) * self.drawn["charge"] - self.drawn["discharge"] / column(out_of)


class IpoptSchedule:
    """`steps` has a dict for each step, and `hours` is the length of all or of each.

    With `cyclic`, no unit ends below the energy that the first dict gives it. `initial` is the
    dispatch before the first step, in MW, which the first step's ramp limit starts from.
    """

    def __init__(
        self,
        steps: Sequence[Ppc],
        hours: ArrayLike = 1.0,
        *,
        cyclic: bool = True,
        initial: ArrayLike | None = None,
    ) -> None:
        self.steps = [_Step(ppc) for ppc in steps]
        self.hours = np.broadcast_to(np.asarray(hours, dtype=float), len(steps))
        self._base = self.steps[0]._tables.base
        self._couplings = [*self._ramps(initial), *self._energy_balances(cyclic)]

    def _ramps(self, initial: ArrayLike | None) -> list[Constraint]:
        ramps, before = [], None if initial is None else SX(column(initial))
        for step, hours in zip(self.steps, self.hours, strict=True):
            most = step._tables.hourly_ramps() * hours / self._base
            rows = np.flatnonzero(np.isfinite(most))
            if before is not None:
                move = step._state.pg - before / self._base
                ramps.append(Constraint(pick(move, rows), -most[rows], most[rows]))
            before = step.pg
        return ramps

    def _energy_balances(self, cyclic: bool) -> list[Constraint]:
        rows = np.flatnonzero(self.steps[0].on)
        first = before = column(self.steps[0].units.energy / self._base)
        balances = []
        for step, hours in zip(self.steps, self.hours.tolist(), strict=True):
            balances.append(
                Constraint(pick(step.stored - before - hours * step.energy_gain(), rows))
            )
            before = step.stored
        return balances + [Constraint(pick(before - first, rows), 0, np.inf)] * cyclic

    def total(self, index: Callable[[IpoptModel], SX]) -> SX:
        """The sum over the steps of hours times an index."""
        return casadi.dot(column(self.hours), casadi.vertcat(*map(index, self.steps)))

    def cost(self) -> SX:
        """$."""
        return self.total(IpoptModel.cost)

    def loss(self) -> SX:
        """MWh lost in the branches."""
        return self.total(IpoptModel.loss)

    def emission(self) -> SX:
        """t."""
        return self.total(IpoptModel.emission)

    def build(
        self, objective: SX, subject_to: Sequence[Limit] = (), *, tol: float = 1e-8, **options: Any
    ) -> Problem:
        """The relaxed problem, in which a unit may charge and discharge at once. The outputs of
        its solutions are flat. `options` are Ipopt's."""
        program = Program()
        for step in self.steps:
            program.variables += step._program.variables
            program.constraints += step.constraints()
        program.constraints += self._couplings
        program.outputs = {
            name: casadi.vertcat(*(getattr(step, name) for step in self.steps))
            for name in self.steps[0]._program.outputs
        }
        options = {f"ipopt.{name}": value for name, value in {"tol": tol, **options}.items()}
        return Problem(program, objective, subject_to, options)

    def minimise(self, objective: SX, subject_to: Sequence[Limit] = (), **options: Any) -> Solution:
        """Solve; while a unit charges and discharges at once, keep the larger and solve again.

        The seconds and iterations are those of all the solves.
        """
        variables = [variable for step in self.steps for variable in step.directions]
        ratings = [variable.upper for variable in variables]
        spent = dict.fromkeys(("seconds", "cpu_seconds", "iterations"), 0)
        try:
            while True:
                solution = self.build(objective, subject_to, **options).solve()
                spent = {name: so_far + getattr(solution, name) for name, so_far in spent.items()}
                outputs = {k: v.reshape(len(self.steps), -1) for k, v in solution.outputs.items()}
                if not (solution.success and self._fix_directions(outputs)):
                    return replace(solution, outputs=outputs, **spent)
        finally:
            for variable, rating in zip(variables, ratings, strict=True):
                variable.upper = rating

    def _fix_directions(self, outputs: dict[str, Floats]) -> bool:
        """Whether any was in need of it."""
        charge, discharge = outputs["charge"], outputs["discharge"]
        both = np.minimum(charge, discharge) > OVERLAP * self._base
        for step, mixed, charges in zip(self.steps, both, charge > discharge, strict=True):
            for variable, is_smaller in zip(step.directions, (~charges, charges), strict=True):
                variable.upper = np.where((mixed & is_smaller)[step.on], 0, variable.upper)
        return bool(both.any())
