"""Every derivative against central differences, and the flows against complex arithmetic."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mopf
from mopf.case.columns import Branch
from mopf.opf import ladders
from mopf.opf.driver import Run
from mopf.opf.options import Options
from tests.core.models import PROBLEMS, dense_derivatives, equipped, model_of, random_point

STEP = 1e-5


def differences(function, x):
    steps = STEP * np.eye(len(x))
    return np.array([function(x + step) - function(x - step) for step in steps]).T / (2 * STEP)


@pytest.fixture(params=PROBLEMS)
def workspace(request):
    return model_of(*PROBLEMS[request.param]()).workspace


# The core has its own sine and cosine for angles of up to 0.8 across a branch.
@pytest.fixture(params=[0.1, 1.5], ids=["small angles", "wide angles"])
def point(request, workspace):
    return random_point(workspace, np.random.default_rng(1), request.param)


def test_the_jacobian(workspace, point):
    problem, (x, y) = workspace.problem, point
    expected = differences(lambda at: problem.derivatives(at, y, at)[1], x)
    assert_allclose(dense_derivatives(problem, x, y)[0], expected, rtol=1e-6, atol=1e-7)


def test_the_gradient_of_the_lagrangian(workspace, point):
    problem, (x, y) = workspace.problem, point

    # Row by row, as the rounding of a sum with one large row would hide the small ones.
    slopes = differences(lambda at: np.hstack(problem.derivatives(at, y, at)[:2]), x)
    assert_allclose(problem.derivatives(x, y, x)[2], np.r_[1, y] @ slopes, rtol=1e-6, atol=1e-7)


def test_the_hessian_of_the_lagrangian(workspace, point):
    problem, (x, y) = workspace.problem, point
    expected = differences(lambda at: problem.derivatives(at, y, at)[2], x)
    assert_allclose(dense_derivatives(problem, x, y)[1], expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("angle", [0, 1e-9, 0.1, 0.4, 0.799999, 0.800001, -0.799999, -0.81, 3, 40])
def test_flows_are_exact_to_rounding_at_any_angle(angle):
    case = equipped().replace(tap_control=[], shift_control=[])
    workspace = model_of(case, mopf.Cost()).workspace
    x, y = random_point(workspace, np.random.default_rng(2))
    r, reactance, b, tap, shift = case.branch[
        2, [Branch.R, Branch.X, Branch.B, Branch.TAP, Branch.SHIFT]
    ]
    start, end = case.bus_rows(case.branch[2, [Branch.FROM, Branch.TO]])
    x[2 * start] = x[2 * end] + np.radians(shift) + angle
    workspace.problem.derivatives(x, y, x)

    near = x[2 * start + 1] / tap * np.exp(1j * angle)
    voltage = np.array([near, x[2 * end + 1]])
    current = (voltage - voltage[::-1]) / (r + 1j * reactance) + 0.5j * b * voltage
    expected = (voltage * current.conj()).view(float)
    assert_allclose(workspace.problem.branches.values[2], expected, rtol=0, atol=1e-13)


def test_a_vector_of_the_wrong_length_is_refused():
    workspace = model_of(*PROBLEMS["plain"]()).workspace
    with pytest.raises(ValueError, match="wrong length"):
        workspace.problem.derivatives(workspace.x[1:], workspace.y, workspace.x)


def test_a_solve_leaves_every_rating_with_its_derivatives():
    model = model_of(*PROBLEMS["plain"]())
    workspace = model.workspace
    assert Run(model, Options()).follow(ladders.WARM_THEN_COLD).converged
    workspace.y[:] = 1
    left = workspace.point.lagrangian_gradient()
    assert_allclose(left, workspace.problem.derivatives(workspace.x, workspace.y, workspace.x)[2])
