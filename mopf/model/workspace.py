"""A finished program handed to the core, with all the memory that solving it takes."""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mopf._arrays import rows_where
from mopf._core.branches import Branches
from mopf._core.buses import Injections, Shunts
from mopf._core.converters import ConverterLosses
from mopf._core.graph import components
from mopf._core.indices import FlowTerms, Indices, Terms
from mopf._core.iterate import Iterate
from mopf._core.kkt import KKTSystem
from mopf._core.limits import Bounds, Differences, Excesses
from mopf._core.method import Method
from mopf._core.part import Part
from mopf._core.problem import FIXED, Problem
from mopf._core.ratings import Ratings
from mopf._core.readout import bound_multipliers
from mopf._core.rows import SparseRows
from mopf._core.set_up import classify_bounds, hold_variables, split_injections
from mopf._core.start import level_voltages
from mopf._typing import Floats, Ints, Mask
from mopf.model.back_ends import factorisation
from mopf.model.layout import Layout, Solution, State
from mopf.model.ordering import Ordering
from mopf.model.placement import place
from mopf.model.program import NO_BOUND, WIDEST_RANGE, Family, Program
from mopf.model.sums import Sums

NO_WIDTH = 1e-8  # pu; a narrower range is one value
VOLTAGE_BAND = 0.2  # pu; with such limits, a starting voltage weighs as much as a unit admittance


class LinearAlgebra(NamedTuple):
    """The names of a back end, and of a way to order the matrix."""

    linear_solver: str
    ordering: str


class Workspace:
    """One thread at a time may use it. An `ordering` is reused if it fits."""

    def __init__(
        self, program: Program, sums: Sums, algebra: LinearAlgebra, ordering: Ordering | None
    ) -> None:
        self.lower, self.upper, self.start, damping = program.variables.columns()
        self.fixed, self.width, self._bounded, signs, self.bound_limits, lowers = classify_bounds(
            self.lower, self.upper, NO_WIDTH, WIDEST_RANGE, NO_BOUND
        )
        self.has_lower, self.has_upper = self._bounded[:lowers], self._bounded[lowers:]
        counts = {**program.row_counts, Family.BOUND: len(self._bounded)}
        *firsts, self.rows = accumulate(counts.values(), initial=0)
        self.first_row = dict(zip(counts, firsts, strict=True))
        middle = self.first_row[Family.BOUND] + len(self.has_lower)
        self.lower_rows = slice(self.first_row[Family.BOUND], middle)
        self.upper_rows = slice(middle, middle + len(self.has_upper))

        links, self._ties, self._island = program.links.stacked(), program.ties, program.island
        self.slot, self._row_slot, ordering = place(program, links, ordering, algebra.ordering)
        self.layout = Layout(program.blocks, self.first_row, ordering)
        hold_variables(damping, self.fixed, program.island, ordering.position, FIXED)
        self.excess, family, row = program.excesses.columns()
        self.excess_row = np.array(firsts)[family] + row if len(row) else row

        self.problem = self._problem(program, links, sums, damping, signs)
        self.factorisation = factorisation(algebra.linear_solver, ordering)
        self.kkt = KKTSystem(self.problem, self.factorisation, self.slot)
        self.point = Iterate(self.kkt)
        self.x, self.y, self.c = map(np.asarray, (self.point.x, self.point.y, self.point.c))
        self._methods: dict[type[Method], Method] = {}

    def method(self, kind: type[Method]) -> Method:
        """One instance of each kind, so that its vectors are allocated once."""
        if kind not in self._methods:
            self._methods[kind] = kind(self.point)
        return self._methods[kind]

    def _problem(
        self, program: Program, links: Ints, sums: Sums, damping: Floats, signs: Floats
    ) -> Problem:
        first = self.first_row
        branches = Branches(links, program.admittances.stacked())
        rated, rating, at_start, at_end = program.ratings.columns()
        tables = {Family.EQUAL: program.equals, Family.DIFFERENCE: program.differences}
        limits: list[Part] = [
            _differences(table.columns(), first[family])
            for family, table in tables.items()
            if table.size
        ]
        limits.append(self._bounds(program, signs))
        scaled_row, row_scale = program.row_scales.columns()
        linked, condensed = split_injections(program.injections.columns(), self.slot, self.excess)
        sparse_rows, row_terms = self._sparse_rows(program, branches)
        return Problem(
            load=program.load.ravel(),
            damping=damping,
            equalities=first[Family.INDEX_LIMIT],
            rows=self.rows,
            branches=branches,
            shunts=Shunts(*program.shunts.columns()),
            linked=Injections(*linked) if linked else None,
            condensed=Injections(*condensed),
            ratings=Ratings(
                branches, rated, rating, at_start, at_end, first[Family.RATING], program.flow_limit
            ),
            linear_limits=limits,
            sparse_rows=sparse_rows,
            row_terms=row_terms,
            excesses=Excesses(self.excess, self.excess_row, first[Family.EXCESS]),
            indices=self._indices(sums, branches),
            scaled_row=scaled_row,
            row_scale=row_scale,
        )

    def _bounds(self, program: Program, signs: Floats) -> Bounds:
        """The hinges come first. The core reads `bound_limits` in place."""
        columns: list[np.ndarray] = [self._bounded, signs, self.bound_limits]
        if program.hinges.size:
            columns = list(map(np.concatenate, zip(program.hinges.columns(), columns, strict=True)))
        variables, signs, self.bound_limits = columns
        return Bounds(variables, signs, self.bound_limits, self.first_row[Family.HINGE])

    def _sparse_rows(
        self, program: Program, branches: Branches
    ) -> tuple[SparseRows | None, list[Part]]:
        if not program.sparse_rows.size:
            return None, []
        family, member, _, limit = program.sparse_rows.columns()
        terms = Terms(*_by_row(program.entries.columns(), len(limit)))
        flow_start, section, flow, factor = _by_row(program.flow_entries.columns(), len(limit))
        factors = np.zeros((len(flow), 4))
        factors[np.arange(len(flow)), flow] = factor
        flow_terms = FlowTerms(branches, flow_start, section, factors.ravel())
        row = np.array(list(self.first_row.values()))[family] + member
        at, *variables, resistance = program.converters.columns()
        losses = ConverterLosses(
            row[at], self._row_slot[at], np.column_stack(variables), resistance
        )
        return SparseRows(row, self._row_slot, terms, flow_terms, limit), [losses]

    def _indices(self, sums: Sums, branches: Branches) -> Indices:
        terms, (branch, *factors) = sums.terms.columns(), sums.flow_terms.columns()
        by_section = np.array(factors).T.ravel() if len(branch) else factors[0]
        return Indices(
            Terms(np.array(sums.term_start, np.intp), *terms),
            FlowTerms(branches, np.array(sums.flow_start, np.intp), branch, by_section),
            np.arange(self.first_row[Family.INDEX_EQUAL], self.first_row[Family.DIFFERENCE]),
        )

    def widen_bounds(self, variables: Mask, margin: float) -> None:
        hinges = len(self.bound_limits) - len(self._bounded)
        self.bound_limits[hinges:] += margin * variables[self._bounded]

    def solution(self) -> Solution:
        """All but its x are views, which last until the next solve."""
        x, gradient = self.x.copy(), np.asarray(self.point.gradient)
        np.putmask(x, self.fixed, self.start)
        return Solution(x, self.y, self.c, gradient, self.problem.branches.values, self.fixed)

    def state(self) -> State:
        return self.state_at(self.solution())

    def state_at(self, solution: Solution) -> State:
        x, y, _, gradient, _, fixed = solution
        return State(self.layout, x, y.copy(), self.bound_prices(y, gradient, fixed))

    def bound_prices(self, y: Floats, gradient: Floats, fixed: Mask) -> Floats:
        """Each variable's upper less its lower multiplier."""
        lowers, first = len(self.has_lower), self.lower_rows.start
        return bound_multipliers(y, gradient, fixed, self._bounded, lowers, first)

    def blank_state(self) -> State:
        return State(self.layout, self.start.copy(), np.zeros(self.rows), np.zeros(len(self.x)))

    def laid_out(self, state: State) -> State:
        """A state of any model, as one of this model."""
        if state.layout is self.layout:
            return state
        own = self.blank_state()
        state.copy_into(own)
        return own

    def set_state(self, state: State) -> None:
        self.x[:], self.y[:] = state.x, state.y
        angles = slice(0, self.problem.balances, 2)
        if len(held := rows_where(self.fixed[angles])):  # the whole island turns with such an angle
            turn = np.zeros(len(self._island))
            turn[self._island[held]] = self.start[2 * held] - state.x[2 * held]
            self.x[angles] += turn[self._island]
        np.copyto(self.x, self.start, where=self.fixed)
        self.y[self.lower_rows] = -state.bound_price[self.has_lower]
        self.y[self.upper_rows] = state.bound_price[self.has_upper]

    def checkpoint(self) -> list[Floats]:
        return [np.array(vector) for vector in (self.x, self.y, self.point.s)]

    def return_to(self, checkpoint: list[Floats]) -> None:
        self.x[:], self.y[:], np.asarray(self.point.s)[:] = checkpoint
        self.point.update()

    def set_flat(self, start: Floats | None = None) -> None:
        """The start that needs no earlier solution."""
        self.x[:], self.y[:] = self.start if start is None else start, 0
        level_voltages(self.kkt, self.x, self.width, self.fixed, VOLTAGE_BAND, NO_WIDTH)
        if self._ties.size:
            self._level_ties()

    def _level_ties(self) -> None:
        """The least drop would drive a huge flow round a loop of ties, so each group of tied buses
        takes one voltage: a fixed one if it has any."""
        internal, start, end, is_plain = self._ties.columns()
        ends = np.r_[end, end[is_plain > 0]], np.r_[internal, start[is_plain > 0]]
        voltages = self.x[: self.problem.balances].reshape(-1, 2)
        group = components(len(voltages), *ends)
        for values, is_fixed in zip(
            voltages.T, self.fixed[: voltages.size].reshape(-1, 2).T, strict=True
        ):
            weight = np.where(is_fixed, FIXED, 1)
            mean = np.bincount(group, weight * values) / np.bincount(group, weight)
            values[~is_fixed] = mean[group[~is_fixed]]

    def settle_excesses(self, margin: float) -> None:
        """Make each excess what its limit needs at x, and `margin` more."""
        if len(self.excess):
            self.x[self.excess] = 0
            self.point.update()
            self.x[self.excess] = np.maximum(self.c[self.excess_row], 0) + margin

    def least_excesses(self) -> Floats:
        """x, with each excess no more than its limit needs, which may be negative."""
        x = self.x.copy()
        x[self.excess] += self.c[self.excess_row]
        return x


def _by_row(columns: list[np.ndarray], count: int) -> list[np.ndarray]:
    """Entries sorted by their first column, which gives way to where each row starts."""
    order = np.argsort(columns[0], kind="stable")
    start = np.searchsorted(columns[0][order], np.arange(count + 1))
    return [start, *(column[order] for column in columns[1:])]


def _differences(columns: list[np.ndarray], first: int) -> Differences:
    plus, minus, limit = columns
    return Differences(plus, minus, limit, first)
