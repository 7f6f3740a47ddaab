"""The last model solved, kept for a warm solve of the same problem under other loads.

Building a model takes longer than such a solve. The answer is the same as from a new model.
"""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np

from mopf.case import Case
from mopf.case.columns import COLUMNS, Bus
from mopf.model.model import Model, Terms
from mopf.model.statement import Statement
from mopf.results.quantities import LOAD_CHANGES, QUANTITIES

MOST_BUSES = 30_000  # a larger model would tie up more than some 100 MB
FREE_OF_LOAD = QUANTITIES.keys() - {*LOAD_CHANGES, "export"}
ONLY_IN_TERMS = ("gencost", "dclinecost", "emission")

_kept: deque[tuple[Model, str, object]] = deque(maxlen=1)


def keep(model: Model, linear_solver: str) -> None:
    """The caller is done with this model."""
    if (
        len(model.network.buses) <= MOST_BUSES
        and model.named <= FREE_OF_LOAD
        and not model.variables
    ):
        _kept.append((model, linear_solver, _snapshot(model.terms)))


def drop() -> None:
    _kept.clear()


def take(case: Case, statement: Statement, terms: Terms, linear_solver: str) -> Model | None:
    """The kept model with these loads and bounds, if nothing else differs."""
    try:
        model, kept_solver, kept_terms = _kept.pop()
        fits = (
            kept_solver == linear_solver
            and len(statement.members()) == len(terms)
            and len(statement.rows) == len(model.statement.rows)
            and _all_but_load(model.case) == _all_but_load(case)
            and kept_terms == _snapshot(terms)
        )
    except (IndexError, TypeError, ValueError):  # none is kept, or a new model will name the fault
        return None
    if not fits or not (network := model.network.with_loads_of(case)):
        return None
    model.reload(network, statement, terms)
    return model


def _all_but_load(case: Case) -> list[object]:
    tables = [getattr(case, name) for name in COLUMNS if name not in ("bus", *ONLY_IN_TERMS)]
    tables += [case.bus[:, : Bus.PD], case.bus[:, Bus.QD + 1 :]]
    settings = case.base_mva, case.flow_limit, case.constant_power_factor
    return [*settings, *[(table.shape, table.tobytes("F")) for table in tables]]


def _snapshot(terms: Terms) -> object:
    """By value, since an index may hand out arrays that its owner goes on to change."""
    return [
        [(type(term), *map(_by_value, vars(term).values())) for term in own]
        for own in terms.values()
    ]


def _by_value(parameter: Any) -> object:
    if isinstance(parameter, str | int | float):
        return parameter
    array = np.asarray(parameter, dtype=float)
    return array.shape, array.tobytes()
