"""Indices over many steps at once."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from mopf._typing import Floats, Mask
from mopf.case import Case
from mopf.case.steps import Steps
from mopf.errors import CaseError, SolveError
from mopf.indices import ControlAction, Cost, Index
from mopf.model.statement import checked_terms
from mopf.opf.smooth import by_value
from mopf.results.quantities import rows_in_service

PROBE = 1e-3  # a change that any term would show, and that leaves a case as solvable as it was


def has_steady_terms(index: Index, steps: Steps) -> bool:
    """Whether the terms are the same in every step, but for the linear coefficients of `Cost`.

    Those of a user's own index might change in ways that no probe finds.
    """
    return all(_is_steady(part, steps) for _, part in index._parts)


def _is_steady(part: Index, steps: Steps) -> bool:
    if type(part) is Cost:
        return True
    if isinstance(part, ControlAction) or not type(part).__module__.startswith("mopf."):
        return False
    first = {name: series.values[0] for name, series in steps.series.items()}
    moved = {name: row + PROBE * (np.abs(row) + 1) for name, row in first.items()}
    if "pg_min" in moved:
        moved["pg_min"] = 2 * first["pg_min"] - moved["pg_min"]
    try:
        one, other = (checked_terms(part, steps.with_one_step(**rows)) for rows in (first, moved))
    except (CaseError, SolveError):
        return False
    return by_value(one) == by_value(other) and all(term.quantity != "export" for term in one)


def steady_values(
    index: Index, steps: Steps, arrays: Mapping[str, Floats], energised: Mask
) -> Floats:
    """The value in each step of an index that `has_steady_terms`."""
    total, case = np.zeros(len(steps)), without_linear_costs(steps)
    for weight, part in index._parts:
        for term in checked_terms(part, case if type(part) is Cost else steps.case_at(0)):
            values = arrays[term.quantity].reshape(len(arrays[term.quantity]), -1)
            term = term._for_rows(values.shape[1])
            counted = rows_in_service(case, term.quantity, energised) & (term.coefficient != 0)
            rows = np.flatnonzero(counted)
            total += weight * term._take(rows)(values.take(rows, 1)).sum(axis=1)
        if type(part) is Cost and (costs := steps.series.get("linear_cost")):
            total += weight * (costs.values * arrays["pg"].take(costs.rows, 1)).sum(axis=1)
    return total


def without_linear_costs(steps: Steps) -> Case:
    costs = steps.series.get("linear_cost")
    return steps.with_one_step(linear_cost=np.zeros(len(costs.rows))) if costs else steps.case
