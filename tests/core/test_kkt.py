"""The reduced and bordered solve against the dense system [[H, J'], [J, -E]] that it stands for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mopf._core.problem import FIXED
from tests.core.models import PROBLEMS, dense_derivatives, model_of, random_point


class System:
    """A Newton system at a random point, whose multipliers have about the given size."""

    def __init__(self, name, linear_solver, multipliers, dual_reg):
        model = model_of(*PROBLEMS[name](), linear_solver=linear_solver)
        problem, self.rng = model.workspace.problem, np.random.default_rng(3)
        self.kkt = model.workspace.kkt
        self.x, y = random_point(model.workspace, self.rng)
        self.y = multipliers * y
        self.dual_reg = dual_reg * self.rng.uniform(0.1, 1, problem.rows)
        self.dual_reg[: problem.equalities] = 1e-6

        jacobian, hessian = dense_derivatives(problem, self.x, self.y)
        damping = model.grid.program.variables.columns()[3]
        self.kept = np.concatenate([damping < FIXED, np.ones(problem.rows, dtype=bool)])
        self.variables = np.count_nonzero(damping < FIXED)
        whole = [[hessian + np.diag(damping), jacobian.T], [jacobian, -np.diag(self.dual_reg)]]
        self.dense = np.block(whole)[np.ix_(self.kept, self.kept)]

    def solve(self, right):
        """The core's solution, for the variables that may move and for every row."""
        whole = np.zeros(len(self.kept))
        whole[self.kept] = right
        rx, ry = np.split(whole, [len(self.x)])
        step = np.concatenate(self.kkt.step(self.x, self.y, self.dual_reg, rx, ry))
        assert_allclose(step[~self.kept], 0, atol=1e-20)
        return step[self.kept]


def positive_eigenvalues(matrix):
    return np.count_nonzero(np.linalg.eigvalsh(matrix) > 0)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_convex_system_is_solved_as_it_stands(name, linear_solver):
    system = System(name, linear_solver, multipliers=0.01, dual_reg=0.01)
    assert positive_eigenvalues(system.dense) == system.variables
    right = system.rng.normal(size=len(system.dense))
    step, expected = system.solve(right), np.linalg.solve(system.dense, right)
    assert system.kkt.primal_reg == 0
    assert_allclose(step, expected, rtol=1e-6, atol=1e-8 * np.abs(expected).max())


@pytest.mark.parametrize("name", PROBLEMS)
def test_any_other_has_its_hessian_raised_until_it_is_convex(name, linear_solver):
    system = System(name, linear_solver, multipliers=-1, dual_reg=10)
    assert positive_eigenvalues(system.dense) < system.variables
    solved = np.linalg.inv([system.solve(unit) for unit in np.eye(len(system.dense))])
    assert system.kkt.primal_reg > 0
    assert positive_eigenvalues(solved) == system.variables

    added, hessian = solved - system.dense, np.s_[: system.variables, : system.variables]
    rounding = 1e-7 * np.abs(solved).max()
    assert np.linalg.eigvalsh(added[hessian]).min() > -rounding
    added[hessian] = 0
    assert_allclose(added, 0, atol=rounding)


def test_a_system_of_nan_is_given_up(linear_solver):
    system = System("plain", linear_solver, multipliers=np.nan, dual_reg=1)
    with pytest.raises(ArithmeticError, match="no regularisation"):
        system.solve(np.ones(len(system.dense)))


@pytest.mark.parametrize("keeps_multipliers", [False, True])
def test_the_multipliers_of_each_excess_are_made_to_add_up_to_its_price(keeps_multipliers):
    workspace = model_of(*PROBLEMS["relaxed limits"]()).workspace
    workspace.set_flat()
    workspace.point.centre(0.1, 0.1)
    assert abs(workspace.point.lagrangian_gradient()[workspace.excess]).max() > 0.1
    workspace.point.balance_excesses(0.01, keeps_multipliers)
    assert_allclose(workspace.point.lagrangian_gradient()[workspace.excess], 0, atol=1e-12)
    assert min(workspace.point.s) > 0 and workspace.y[workspace.problem.equalities :].min() > 0
