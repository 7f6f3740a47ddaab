"""What a solve returns. Arrays follow the rows of the case, in engineering units."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from mopf._arrays import ZEROS
from mopf._numbers import amount
from mopf._typing import Floats
from mopf.indices import Cost, Index, Limit, SoftLimit
from mopf.results.point import OperatingPoint
from mopf.results.prices import BindingLimit, Multipliers, binding_limits
from mopf.results.security import SecurityReport


@dataclass(frozen=True)
class LimitResult:
    """How an entry of `subject_to` ended.

    `multiplier` is the gain in the objective for each unit by which the limit is loosened. A soft
    limit also has its `rho`, and in `rho_multiplier` the part of its weight that rho's bound takes.
    """

    limit: Limit | SoftLimit
    value: float
    multiplier: float
    rho: float | None = None
    rho_multiplier: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    """A local optimum, and the `starts` that reached it. Start 0 is the default one."""

    result: Result
    starts: tuple[int, ...]

    @property
    def objective(self) -> float:
        return self.result.objective

    @property
    def count(self) -> int:
        return len(self.starts)

    def __repr__(self) -> str:
        return f"<Optimum {self.objective:.8g}, from {self.count} start{'s' * (self.count > 1)}>"


class SensitivitySource(Protocol):
    """What a result keeps of its problem, to differentiate the optimum when it is asked to."""

    def sensitivity(self, result: Result, of: Index | str, to: str) -> Floats: ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(OperatingPoint):
    """A converged local optimum.

    `lmp` and `lmp_q` are the locational marginal prices: how much worse the objective gets for each
    MW or Mvar more load at a bus. `reserve_price` is that of a MW more of requirement, summed over
    the zones of each generator.

    `history` has, for each iterate, the objective and the residuals of the scaled problem. With
    `discrete=True`, `discrete_gap` is what the steps cost, against continuous controls.
    """

    objective: float
    lmp: Floats
    lmp_q: Floats
    multipliers: Multipliers
    limits: tuple[LimitResult, ...] = ()
    history: dict[str, Floats] = field(default_factory=dict)
    discrete_gap: float | None = None
    security: SecurityReport | None = None
    reserve_price: Floats = ZEROS
    _state: Any = None  # the solver's own, for a warm start
    _source: SensitivitySource | None = None
    _optima: tuple[Optimum, ...] = ()
    _unit: str = ""  # of the objective

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.reserve_price is ZEROS:
            object.__setattr__(self, "reserve_price", np.zeros(len(self.pg)))

    def __repr__(self) -> str:
        return (
            f"<Result of {self.case.name}: objective {amount(self.objective, self._unit)} "
            f"after {self.iterations} iterations>"
        )

    @property
    def optima(self) -> tuple[Optimum, ...]:
        """The distinct optima that the starts reached, the best first."""
        return self._optima or (Optimum(self, (0,)),)

    def sensitivity(self, of: Index | str, to: str) -> Floats:
        """The derivative of an index, or of an array such as "pg" or "lmp", as the optimum moves.

        `to` is "pd", "qd", "pg_max", "rating" or "linear_cost", and its rows are the last axis.
        Text that names no array, such as "loss", is an index.
        An entry that has no derivative is NaN, and a warning says why.

        The arrays are `vm`, `va`, `pg`, `qg`, `reserve`, `shunt`, `tap`, `shift`, `pf`, `qf`, `pt`,
        `qt`, `loading`, `export`, `dc_pf`, `dc_qf`, `dc_qt`, `pd`, `qd`, `shed`, `var_added`,
        `load_factor`, `lmp`, `lmp_q` and `reserve_price`. An answer may have 100 million entries.
        Rows that are out of service are 0.

        - "pg_max" is for a rise where Pmin = Pmax. It also widens the redispatch after an outage.
        - "rating" is rateA, which holds after an outage only without rateB and rateC.
        - "linear_cost" acts on `Cost`, in the objective and in limits. It adds to every slope of a
          piecewise curve.

        The targets and weights of indices stay as they are. So do discrete controls, the controls
        that a `ControlAction` left alone, and the outages that a secure result modelled.

        A change that alters the problem's form has no derivative. That is the load of a bus that
        has none, when load can be shed; and the Pmax of a load at constant power factor, or of a
        fixed unit with reserves or security.

        A pickled result keeps its sensitivities if its indices can be pickled. For a step of a
        batch, the first call solves that step again, warm.
        """
        if self._source is None:
            return super().sensitivity(of, to)
        return self._source.sensitivity(self, self._as_index_or_array(of), to)

    def _as_index_or_array(self, of: Index | str) -> Index | str:
        from mopf.expressions.arguments import as_index_or_array

        return as_index_or_array(of)

    def write_to(self, net: Any) -> None:
        """Fill the `res_` tables of the pandapower net that the case was read from, like `runopp`.

        `res_cost` is `Cost()` whatever the objective, and `lam_p` is `lmp`. The net's input tables
        do not change. Its loads, limits and costs may differ from the case's; other elements,
        buses or impedances raise `CaseError`.
        """
        from mopf.formats.pandapower_net import costs, matching, writing

        network = matching.network_behind(self.case, net)
        cost = self._sum(Cost().terms(costs.with_default_costs(self.case)))
        writing.write(network, self, cost)

    @cached_property
    def binding(self) -> tuple[BindingLimit, ...]:
        """The active limits of the grid: those whose multiplier is not zero."""
        return binding_limits(self.case, self.multipliers, self.pg)
