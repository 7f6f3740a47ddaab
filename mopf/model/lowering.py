"""Terms in the core's form, and quantities that are defined as sums of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mopf._arrays import rows_where
from mopf._core.indices import EXPONENTIAL
from mopf._core.set_up import term_slopes, variable_slopes
from mopf._typing import Floats, Ints
from mopf.errors import CaseError
from mopf.model.grid import Grid, Range
from mopf.model.program import WIDEST_RANGE, Family, Program
from mopf.model.variables import inside
from mopf.results.quantities import FLOWS, rows_in_service
from mopf.terms import Absolute, Exponential, Hinge, Power, Term

# What the active and the reactive loss gain, roughly, with each unit of power sent across a grid.
FLOW_SLOPES = np.array([[0.1], [1.0], [0.1], [1.0]])
LARGEST_EXPONENT = 300  # the square of such a term is still a number
STEEPEST = 30  # no variable's slope is more than this many times the typical one
HINGE_MARGIN = 0.1  # pu above its least value at which the variable of a kink starts
WITH_CONSTANT_ROWS = ("tap", "shift", "shunt", "shed", "var_added")

AddHinges = Callable[[Ints, Ints, Floats, Floats], Ints]  # as `Program.add_hinges`, once named


class Piece(NamedTuple):
    """For some `rows` of a quantity: factor (x[variables] - parameter) ^ power, or for the power
    EXPONENTIAL, factor exp(parameter x[variables]). With a power of 0 there are no variables."""

    rows: Ints
    variables: Any
    power: int
    factor: Floats
    parameter: Floats | float = 0.0


def is_linear_in_a_flow(term: Term) -> bool:
    """Such a term needs no variable: the core has the flows at hand."""
    return term.quantity in FLOWS and isinstance(term, Power) and term.power == 1


def lowered(grid: Grid, term: Term, add_hinges: AddHinges) -> Iterator[Piece]:
    if (quantity := grid.quantities.get(term.quantity)) is None:
        return  # a flow, all of whose coefficients are zero
    term = term._checked(len(quantity.default))
    if term.quantity in WITH_CONSTANT_ROWS:  # such as the tap of a line, which still counts
        constant = rows_in_service(grid.case, term.quantity, grid.bus >= 0).copy()
        constant[quantity.rows] = False
        yield Piece(rows_where(constant), None, 0, term(quantity.default)[constant])
    rows, variables, scale = quantity.rows, quantity.variables, quantity.scale
    factor = term.coefficient[rows]
    if not len(used := rows_where(factor)):
        return
    if len(used) < len(rows):
        rows, variables, factor, scale = rows[used], variables[used], factor[used], _at(scale, used)
    if isinstance(term, Power):
        centre = _at(term.centre, rows)
        yield Piece(rows, variables, term.power, factor * scale**term.power, centre / scale)
    elif isinstance(term, Exponential):
        yield Piece(rows, variables, EXPONENTIAL, factor, _at(term.rate, rows) * scale)
    elif isinstance(term, Hinge | Absolute):
        if (factor < 0).any():
            raise CaseError(f"a kink in {term.quantity} has a negative coefficient: not convex")
        centre = _at(term.centre, rows)
        if isinstance(term, Absolute):  # |d| = 2 max(0, d) - d
            yield Piece(rows, variables, 1, -factor * scale, centre / scale)
            factor = 2 * factor
        excess = add_hinges(rows, variables, np.sign(scale), centre / np.abs(scale))
        yield Piece(rows, excess, 1, factor * np.abs(scale))
    else:
        raise CaseError(f"{term!r} is not one of the kinds of term in mopf.terms")


def _at(values: Floats | float, rows: Ints) -> Any:
    """Some entries of an array, or the number that stands for them all."""
    return values[rows] if isinstance(values, np.ndarray) else values


def slopes_of(program: Program, columns: list[Any]) -> Floats:
    """How fast each term changes around the start, from its variable, power, factor, parameter."""
    slope, exponent = term_slopes(columns, program.variables.columns(), WIDEST_RANGE)
    if exponent > LARGEST_EXPONENT:
        raise CaseError(f"an exponential term reaches exp({exponent:.3g}): check its rate")
    return slope


def typical_slope(variable: Ints, slope: Floats) -> float:
    mean, steepest = variable_slopes(variable, slope)
    return max(mean, steepest / STEEPEST)


def define(
    grid: Grid,
    name: str,
    count: int,
    rows: Ints,
    terms: Iterable[tuple[Term, Ints]],
    bounds: Range = (-np.inf, np.inf),
    scale: float | None = None,
) -> None:
    """A quantity with `count` rows, of which these have variables that sparse rows make equal to
    sums of terms. With each term comes, for each of its own rows, the one that it adds to.

    The `scale` of the variables is by default the typical slope of the terms.
    """
    program, place = grid.program, np.full(count, -1)
    place[rows] = np.arange(len(rows))
    constant, pieces, flows = np.zeros(len(rows)), [], []
    for position, (term, owner) in enumerate(terms):
        term = term._for_rows(len(owner))
        term = replace(term, coefficient=term.coefficient * (place[owner] >= 0))
        if is_linear_in_a_flow(term):
            at = grid.branches[term.coefficient[grid.branches] != 0]
            flows.append((place[owner[at]], term.quantity, at, term.coefficient[at] * grid.base))
            constant += np.bincount(place[owner[at]], term(np.zeros(len(owner)))[at], len(rows))
            continue
        for piece in lowered(grid, term, partial(_add_hinges, program, f"{name} {position}")):
            piece = piece._replace(rows=place[owner[piece.rows]])
            if piece.power:
                pieces.append(piece)
            else:
                constant += np.bincount(piece.rows + 1, piece.factor, len(rows) + 1)[1:]

    scale = scale or _typical_slope(program, pieces, flows)
    start = inside(np.zeros(len(rows)) + bounds[0], np.zeros(len(rows)) + bounds[1], 0.0, scale)
    variables = grid.add_quantity(name, np.zeros(count), rows, bounds, start, scale)
    label = f"{grid.label}{name}_equal"
    row = program.add_sparse_rows(label, Family.SPARSE_EQUAL, rows, -constant / scale, variables)
    program.add_entries(row, variables, -1.0)
    for own, theirs, power, factor, parameter in pieces:
        program.add_entries(row[own], theirs, factor / scale, power, parameter)
    for own, flow, at, factor in flows:
        sections = grid.sections_of(flow, at)
        program.flow_entries.add(len(at), row[own], sections, FLOWS.index(flow), factor / scale)


def _add_hinges(
    program: Program, name: str, rows: Ints, variables: Ints, sign: Floats, kink: Floats
) -> Ints:
    """An excess has no slot in the matrix, which a variable of a sparse row needs."""
    start = np.maximum(sign * program.variables.columns()[2][variables] - kink, 0) + HINGE_MARGIN
    excess = program.add_variables(f"{name} excess", rows, 0.0, np.inf, start)
    row = program.add_sparse_rows(f"{name} kink", Family.SPARSE, rows, kink, excess)
    program.add_entries(row, variables, sign)
    program.add_entries(row, excess, -1.0)
    return excess


def _typical_slope(program: Program, pieces: list[Piece], flows: list[Any]) -> float:
    slopes = [
        float(np.abs(factor).mean() * FLOW_SLOPES[FLOWS.index(flow), 0])
        for _, flow, at, factor in flows
        if len(at)
    ]
    if pieces:
        each = (np.broadcast_arrays(*piece[1:]) for piece in pieces)
        columns = [np.concatenate(column) for column in zip(*each, strict=True)]
        slopes.append(typical_slope(columns[0], slopes_of(program, columns)))
    return max(slopes, default=0.0) or 1.0
