"""What is to be solved in every step, and whether one model can serve them all."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mopf.case import Case
from mopf.case.network import Network
from mopf.case.steps import Steps
from mopf.indices import Index
from mopf.model.statement import Limits, quantities_named, statement_of, terms_of
from mopf.opf.options import Options
from mopf.opf.smooth import BUILT_ON_LOAD
from mopf.results.outages import Security
from mopf.stacked.values import has_steady_terms


@dataclass(frozen=True, eq=False)
class Problem:
    """With an `envelope`, a model of that case is solved for one step after another in the core.
    Otherwise each step is an update of an `OPF`."""

    objective: Index
    limits: Limits
    options: Options
    security: Security | None = None
    discrete: bool = False
    envelope: Case | None = None

    @property
    def indices(self) -> list[Index]:
        return [self.objective, *(limit.index for limit in self.limits.given)]


def shares_a_model(problem: Problem, steps: Steps, envelope: Case) -> bool:
    """Whether the steps differ only in loads, in bounds and in the coefficients of `Cost`."""
    if problem.security is not None or problem.discrete:
        return False
    if not all(has_steady_terms(index, steps) for index in problem.indices):
        return False
    named = quantities_named(terms_of(statement_of(problem.objective, problem.limits), envelope))
    network = Network(envelope)
    loaded = [steps.series[name].rows for name in ("pd", "qd") if name in steps.series]
    has_dark_load = len(network.stranded) or any(np.isin(network.left_out, r).any() for r in loaded)
    outputs_have_rows = envelope._reserves or "reserve" in named or envelope.constant_power_factor
    outputs_change = "pg_min" in steps.series or "pg_max" in steps.series
    return not (named & BUILT_ON_LOAD or has_dark_load or (outputs_have_rows and outputs_change))
