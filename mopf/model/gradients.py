"""The arrays of a result, and indices, as linear functions of a step (dx, dy) of a solved model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads scipy.sparse, slow to import, on first use

from mopf._typing import Floats, Ints
from mopf.case.columns import Bus
from mopf.errors import CaseError
from mopf.model.grid import DEGREE
from mopf.model.model import Model
from mopf.model.reading import VARIABLES
from mopf.results.point import OperatingPoint
from mopf.results.quantities import FLOWS, LOAD_CHANGES, export_terms, rows_in_service
from mopf.terms import QUANTITIES, Absolute, Exponential, Hinge, Power, Term

LOADS, PRICES = ("pd", "qd"), ("lmp", "lmp_q")
ARRAYS = (*VARIABLES, *FLOWS, "loading", "export", *LOADS, *LOAD_CHANGES, *PRICES, "reserve_price")
AT_KINK = 1e-6  # pu; well beyond what is left of an active limit's slack

Entries = tuple[Any, Any, Any]  # rows, places in (dx, dy) and values, which broadcast together


class Gradient(NamedTuple):
    """A row for each entry, with the slopes `below` and `above` any kink that it stands on.
    `unit` is what an entry typically changes by in a step of one per unit."""

    below: scipy.sparse.csr_matrix
    above: scipy.sparse.csr_matrix
    unit: Floats


def over_step(model: Model, count: int, entries: Iterable[Entries]) -> scipy.sparse.csr_matrix:
    """`count` rows with a column for each entry of (dx, dy). A negative place is left out."""
    pieces = [np.broadcast_arrays(*piece) for piece in entries] or [(np.zeros(0, np.intp),) * 3]
    row, place, value = (np.concatenate(column) for column in zip(*pieces, strict=True))
    at, size = (place >= 0) & (value != 0), len(model.workspace.x) + model.workspace.rows
    return scipy.sparse.csr_matrix((value[at].astype(float), (row[at], place[at])), (count, size))


def places_of(model: Model, block: str) -> tuple[Ints, Ints]:
    """The elements of a block of rows, and where their multipliers are in (dx, dy)."""
    layout = model.workspace.layout
    if block not in layout.blocks:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    span = layout.span(block)
    return layout.blocks[block].elements, len(model.workspace.x) + np.arange(span.start, span.stop)


def gradient_of_array(model: Model, point: OperatingPoint, name: str) -> Gradient:
    matrix = _jacobian(model, point, name)
    return Gradient(matrix, matrix, np.full(matrix.shape[0], _typical(model, name)))


def gradient_of_terms(model: Model, point: OperatingPoint, terms: Iterable[Term]) -> Gradient:
    slopes: dict[str, Floats] = {}
    for term in terms:
        point._by_row(term)  # which refuses an unknown quantity, or a wrong length
        name, values = term.quantity, np.atleast_1d(getattr(point, term.quantity))
        near = AT_KINK * _typical(model, name)
        own = _slopes(term._for_rows(len(values)), values, near)
        slopes[name] = slopes.get(name, 0) + own * rows_in_service(
            point.case, name, point._energised
        )
    sides, unit = over_step(model, 2, []), 0.0
    for name, slope in slopes.items():
        sides += scipy.sparse.csr_matrix(slope) @ _jacobian(model, point, name)
        unit = max(unit, np.abs(slope).max(initial=0) * _typical(model, name))
    return Gradient(sides[0], sides[1], np.array([unit]))


def _slopes(term: Term, x: Floats, near: float) -> Floats:
    """Just below and just above x."""
    if isinstance(term, Hinge | Absolute):
        is_above = x - term.centre > np.array([[near], [-near]])
        return term.coefficient * np.where(is_above, 1, -1 * isinstance(term, Absolute))
    if isinstance(term, Power):
        slope = term.coefficient * term.power * (x - term.centre) ** max(term.power - 1, 0)
    elif isinstance(term, Exponential):
        slope = term.rate * term(x)
    else:
        raise CaseError(f"{term!r} is not one of the kinds of term in mopf.terms")
    return np.array([slope, slope])


def _typical(model: Model, name: str) -> float:
    """One per unit, in the units of an array."""
    if name in (*PRICES, "reserve_price"):
        return model.objective_scale / model.grid.base
    if name in ("va", "shift"):
        return 1 / DEGREE
    return 1.0 if name in ("vm", "tap", "load_factor") else model.grid.base


def _jacobian(model: Model, point: OperatingPoint, name: str) -> scipy.sparse.csr_matrix:
    grid, case = model.grid, model.case
    if name in FLOWS:
        return _of_flows(model, FLOWS.index(name))
    if name in PRICES:
        rows, first = model.network.buses, len(model.workspace.x) + PRICES.index(name)
        each = ((rows, first + 2 * own.bus[rows], _typical(model, name)) for own in model.grids)
        return over_step(model, len(case.bus), each)
    if name in LOADS:
        return _of_loads(model, point, LOADS.index(name))
    if name == "export":
        terms = export_terms(case)
        own = (
            [replace(t, coefficient=t.coefficient * (of == k)) for t, of in terms]
            for k in range(len(case.areas))
        )
        areas = (gradient_of_terms(model, point, terms) for terms in own)
        return scipy.sparse.vstack([area.above for area in areas], "csr")
    if name == "loading":
        return _of_loading(model, point)
    if name == "reserve_price":
        return _of_reserve_prices(model)
    count = 1 if QUANTITIES[name] == "case" else len(getattr(point, name))
    if (quantity := grid.quantities.get(name)) is None:
        return over_step(model, count, [])
    entries = [(quantity.rows, quantity.variables, quantity.scale)]
    if name == "va":
        references = quantity.variables[model.network.references][model.network.island]
        entries.append((quantity.rows, references, -quantity.scale))
    return over_step(model, count, entries)


def _of_flows(model: Model, flow: int) -> scipy.sparse.csr_matrix:
    """From the local coordinates of flows.pxd."""
    grid, rows = model.grid, model.grid.branches
    section = grid.last_section if flow > 1 else grid.first_section + np.arange(len(rows))
    start, end, tap, shift = (column[section] for column in grid.program.links.columns())
    angle, vf, vt, ratio = grid.base * model.workspace.problem.branches.jacobians[section, flow].T
    places = 2 * start, 2 * end, shift, 2 * start + 1, 2 * end + 1, tap
    slopes = angle, -angle, -angle, vf, vt, ratio
    entries = ((rows, place, slope) for place, slope in zip(places, slopes, strict=True))
    return over_step(model, len(model.case.branch), entries)


def _of_loading(model: Model, point: OperatingPoint) -> scipy.sparse.csr_matrix:
    """At the end that carries more."""
    case, total = model.case, over_step(model, len(model.case.branch), [])
    loadings = point._end_loadings()
    for end, (buses, loading) in enumerate(zip(case._branch_ends, loadings, strict=True)):
        counts = (loadings.argmax(axis=0) == end) & (loading > 0)
        vm = np.where(counts & (case.flow_limit == "current"), point.vm[buses], 1)
        factor = counts / np.where(counts, loading * vm**2, 1)
        for name in FLOWS[2 * end : 2 * end + (1 if case.flow_limit == "active" else 2)]:
            total += scipy.sparse.diags(factor * getattr(point, name)) @ _jacobian(
                model, point, name
            )
        if case.flow_limit == "current":
            total -= (
                scipy.sparse.diags(counts * loading / vm) @ _jacobian(model, point, "vm")[buses]
            )
    return total


def _of_loads(model: Model, point: OperatingPoint, component: int) -> scipy.sparse.csr_matrix:
    """The load served, through shedding and the load factor."""
    load = model.case.bus[:, Bus.PD : Bus.QD + 1]
    share = np.divide(load[:, component], load[:, 0], out=np.zeros(len(load)), where=load[:, 0] > 0)
    total = scipy.sparse.diags(-share) @ _jacobian(model, point, "shed")
    if len(growth := model.grid.growth):
        total += scipy.sparse.csr_matrix(growth[:, [component]]) @ _jacobian(
            model, point, "load_factor"
        )
    return total


def _of_reserve_prices(model: Model) -> scipy.sparse.csr_matrix:
    case = model.case
    if not (reserves := case._reserves):
        return over_step(model, len(case.gen), [])
    (rows, size), (at, place) = (
        model.grid.sparse["requirement"],
        places_of(model, "requirement_min"),
    )
    entries = rows.owner[at], place, model.objective_scale / size[at]
    members = scipy.sparse.csr_matrix(1.0 * (reserves.zones * case.gen_in_service).T)
    return members @ over_step(model, rows.owners, [entries])
