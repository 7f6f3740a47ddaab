"""The KKT system of an optimum on its active set, for the implicit function theorem.

An active limit is an equality, and an inactive one is left out. A derivative exists where it does
not matter which of the two a weakly active limit is taken for, nor how the matrix is regularised.
So there are two variants of the system, which differ in both, and their answers are compared.
"""

from __future__ import annotations

import numpy as np
import scipy  # which loads scipy.sparse, slow to import, on first use

from mopf._arrays import rows_where
from mopf._core.predictor_corrector import PredictorCorrector
from mopf._typing import Floats, Ints
from mopf.errors import CaseError
from mopf.model.layout import State
from mopf.model.model import Model
from mopf.model.program import Family
from mopf.results.prices import LIMITS, element_of

# The solver's own mu leaves too many limits undecided, so a few more iterations lower it.
LIFTED_MU, FINAL_MU, FINAL_RESIDUAL, MOST_ITERATIONS = 1e-10, 1e-12, 1e-8, 20
# Tapia's indicator: on the way to mu = 0, the multiplier of an active limit loses none of itself,
# that of an inactive one all, and that of a weakly active one half.
WEAK_LOSS = (0.3, 0.7)
ACTIVE_REG, EQUALITY_REG, INACTIVE_REG = 1e-9, 1e-10, 1e20  # the first two as in the iterations
PRIMAL_REGS = (0.0, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-2, 1.0)  # tried in turn
SPREAD = 16  # the second variant has up to this many times the regularisation of the first
RESIDUAL = 1e-9  # of a solve whose right-hand side is about 1; not far below is rounding
# Where rounding leaves more residual than this, and this share of the solution, refinement has
# failed, and the regularisation is multiplied by the next of the factors.
MOST_RESIDUAL, MOST_RELATIVE_RESIDUAL, REG_FACTORS = 1e-4, 1e-10, (1, 8, 64)
BATCH_ENTRIES = 2**19  # of the right-hand sides solved in one call: 4 MB
MOST_NAMED = 5


class Linearisation:
    """It takes over the model of the state. `primal_reg` is what the last product needed."""

    def __init__(self, model: Model, state: State) -> None:
        self.model, self.primal_reg = model, 0.0
        workspace = model.workspace
        self._damping = np.array(workspace.problem.damping)
        self._polish(state)
        loss = self._loss_of_multipliers()
        self.weak = (WEAK_LOSS[0] < loss) & (loss < WEAK_LOSS[1])
        self.active = loss <= WEAK_LOSS[0]

    def _polish(self, state: State) -> None:
        workspace, point = self.model.workspace, self.model.workspace.point

        def begin() -> None:
            workspace.set_state(state)
            workspace.y[:] = state.y  # with both multipliers of each pair of bounds
            point.lift(LIFTED_MU)
            point.lagrangian_gradient()

        def error() -> float:
            residual = max(point.violation, point.stationarity)
            return residual / FINAL_RESIDUAL + point.mu / FINAL_MU

        begin()
        before, tol = error(), FINAL_RESIDUAL
        gap = FINAL_MU * len(point.s)
        method = workspace.method(PredictorCorrector)
        method.run(tol, tol, MOST_ITERATIONS, -point.objective, gap / tol, None)
        point.lagrangian_gradient()
        if not error() <= before:
            begin()

    def _loss_of_multipliers(self) -> Floats:
        """-dz / z in the affine-scaling direction, and 0 for an equality."""
        workspace, first = self.model.workspace, self.model.workspace.problem.equalities
        s, z = np.asarray(workspace.point.s), workspace.y[first:]
        self._factor(np.r_[self._equality_reg(), s / z + ACTIVE_REG], 1)
        side = np.zeros((1, len(workspace.x) + workspace.rows))
        side[0, side.size - len(s) :] = s
        dz = workspace.kkt.solve_each(side, RESIDUAL)[0][0, side.size - len(s) :]
        return np.r_[np.zeros(first), -dz / z]

    def _equality_reg(self) -> Floats:
        reg = np.full(self.model.workspace.problem.equalities, EQUALITY_REG)
        rows, scale = self.model.grid.program.row_scales.columns()
        reg[rows] /= scale**2
        return reg

    def _factor(self, dual_reg: Floats, factor: float) -> None:
        workspace = self.model.workspace
        for reg in PRIMAL_REGS:
            if reg >= self.primal_reg and workspace.kkt.factor_exactly(
                workspace.y, dual_reg, factor * reg
            ):
                self.primal_reg = reg
                return
        raise CaseError(
            f"{self.model.case.name} has no sensitivities at this point: no regularisation gives "
            "its KKT matrix the inertia of a minimum"
        )

    def _factor_variant(self, is_second: bool, factor: float) -> None:
        workspace = self.model.workspace
        dual_reg = np.where(self.active | (self.weak & (not is_second)), ACTIVE_REG, INACTIVE_REG)
        dual_reg[: workspace.problem.equalities] = self._equality_reg()
        damping = np.asarray(workspace.problem.damping)
        damping[:] = self._damping * np.where(workspace.problem.movable, factor, 1)
        dual_reg *= factor
        if is_second:  # unevenly, to tell apart elements that are alike
            uneven = SPREAD ** np.random.default_rng(0).random(len(damping) + len(dual_reg))
            damping *= np.where(workspace.problem.movable, uneven[: len(damping)], 1)
            dual_reg *= uneven[len(damping) :]
        self._factor(dual_reg, SPREAD if is_second else 1)

    def product(
        self, left: scipy.sparse.csr_matrix, right: scipy.sparse.csr_matrix, is_second: bool
    ) -> Floats:
        """left inv(K) right', for one variant. K is symmetric, so the shorter side is solved."""
        if not is_second:
            self.primal_reg = 0.0
        counts = np.r_[np.ones(len(self._damping)), self.active | self.weak]
        right = scipy.sparse.csr_matrix(right.multiply(counts))
        right.eliminate_zeros()
        found = np.zeros((left.shape[0], right.shape[0]))
        target = found.T
        if np.count_nonzero(np.diff(left.indptr)) < np.count_nonzero(np.diff(right.indptr)):
            left, right, target = right, left, found
        pending = rows_where(np.diff(right.indptr))
        for factor in REG_FACTORS:
            if len(pending):
                self._factor_variant(is_second, factor)
                pending = self._solve(left, right, pending, target)
        target[pending] = np.nan
        return found

    def _solve(
        self,
        left: scipy.sparse.csr_matrix,
        right: scipy.sparse.csr_matrix,
        rows: Ints,
        target: Floats,
    ) -> Ints:
        """Fill these rows of the target, and return those that rounding has spoilt."""
        size, spoilt = max(BATCH_ENTRIES // right.shape[1], 1), []
        for batch in np.split(rows, range(size, len(rows), size)):
            steps, residual = self.model.workspace.kkt.solve_each(right[batch].toarray(), RESIDUAL)
            target[batch] = (left @ steps.T).T
            allowed = MOST_RESIDUAL + MOST_RELATIVE_RESIDUAL * np.abs(steps).max(axis=1)
            spoilt.append(batch[~(residual <= allowed)])
        return np.concatenate(spoilt)

    def weak_limits(self) -> str:
        """The first few, in words."""
        rows = rows_where(self.weak)
        names = list(dict.fromkeys(map(self._name, rows[:MOST_NAMED].tolist())))
        more = f" and {len(rows) - MOST_NAMED} more" if len(rows) > MOST_NAMED else ""
        return ", ".join(names) + more

    def _name(self, row: int) -> str:
        workspace, case = self.model.workspace, self.model.case
        layout, place, side = workspace.layout, row, ""
        for rows, variables, bound in (
            (workspace.lower_rows, workspace.has_lower, "_min"),
            (workspace.upper_rows, workspace.has_upper, "_max"),
        ):
            if rows.start <= row < rows.stop:
                place, side = variables[row - rows.start], bound
        name, block = next(
            (name, block)
            for name, block in layout.blocks.items()
            if (block.family is None) == bool(side)
            and layout.span(name).start <= place < layout.span(name).stop
        )
        element = int(block.elements[place - layout.span(name).start])
        if block.family in (Family.HINGE, Family.EXCESS):
            return f"a kink of an index in row {element + 1}"
        if block.family == Family.INDEX_LIMIT:
            return "a limit on an index"
        label = max((g.label for g in self.model.grids if name.startswith(g.label)), key=len)
        name, when = name.removeprefix(label), " after an outage" if label else ""
        if name in ("bus", "flow"):
            element, end = divmod(element, 2)
            name = "vm" if name == "bus" else ("flow_from", "flow_to")[end]
        if (quantity := name if side else name.partition("_")[0]) in LIMITS:
            return f"{name}{side} of {element_of(case, quantity, element)[1]}{when}"
        return f"{name}{side} in row {element + 1}{when}"
