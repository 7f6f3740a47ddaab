import numpy as np
import pytest

import mopf
from mopf.fronts.subproblem import Effort, Excess, Unsolved
from mopf.fronts.worker import Worker
from mopf.opf import ladders
from tests.fronts.toys import BOWLS, CORNERS, FOUR_BUS, Polynomial, outputs


def shares(method, points):
    return (outputs(mopf.pareto(FOUR_BUS, BOWLS, points=points, method=method)) - 50) / 100


def test_epsilon_steps_the_second_index_evenly():
    assert (1 - shares("epsilon", 30)) ** 2 == pytest.approx(np.linspace(1, 0, 30), abs=5e-4)


def test_weights_step_evenly():
    """(1 - w) s^2 + w (1 - s)^2 is least at s = w."""
    assert shares("weights", 30) == pytest.approx(np.linspace(0, 1, 30), abs=5e-4)


def test_the_parameterised_sweep_is_one_of_soft_limits():
    weights = np.logspace(-2, 2, 5) / 3
    expected = [
        mopf.solve(FOUR_BUS, BOWLS[0], subject_to=[mopf.SoftLimit(BOWLS[1], weight)]).pg[0]
        for weight in weights
    ]
    assert 50 + 100 * shares("parameterised", 7)[1:-1] == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("method", "asked", "found"),
    [("weights", 20, 15), ("parameterised", 20, 19), ("weights", 3, 3), ("epsilon", 3, 3)],
)
def test_a_grid_has_no_more_points_than_asked(method, asked, found):
    assert len(mopf.pareto(FOUR_BUS, CORNERS, points=asked, method=method)) == found


def test_infeasible_limits_are_counted_and_named():
    """Both limits hold if the roots of their scaled bounds add up to 1 or more."""
    indices = [Polynomial(0, 0, 1, centre=100), *BOWLS]
    front = mopf.pareto(FOUR_BUS, indices, points=28, method="epsilon")
    roots = np.sqrt(np.arange(1, 6) / 6)
    infeasible = (roots[:, None] + roots < 1).sum()
    assert [failure.reason for failure in front.failures] == ["infeasible"] * infeasible
    assert f"{infeasible} subproblems infeasible" in front.message
    assert "the best polynomial with polynomial <= 166" in str(front.failures[0])


def test_a_stalled_warm_start_is_tried_cold(monkeypatch):
    def spoil(run):
        run.model.workspace.x[:] = np.nan
        run.model.workspace.point.update()

    monkeypatch.setattr(ladders, "_set_start", spoil)
    front = mopf.pareto(FOUR_BUS, BOWLS, points=8)
    assert len(front) == 8 and not front.failures


@pytest.mark.parametrize("indices", [BOWLS, CORNERS])
def test_subproblems_that_fail_are_reported_and_others_tried(monkeypatch, indices):
    solve = Worker.solve

    def fail_in_a_band(worker, subproblem, start, effort=Effort.THEN_BARRIER):
        if subproblem.excess is Excess.LARGEST and 0.4 < subproblem.bounds[0] < 0.52:
            return Unsolved(subproblem, 1)
        return solve(worker, subproblem, start, effort)

    monkeypatch.setattr(Worker, "solve", fail_in_a_band)
    front = mopf.pareto(FOUR_BUS, indices, points=20)
    assert len(front) == 20
    assert {failure.reason for failure in front.failures} == {"not converged"}
    assert "not converged" in front.message
