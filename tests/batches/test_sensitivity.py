"""A step of a batch has the sensitivities of its own solve."""

import pickle

import pytest
from numpy.testing import assert_allclose

import mopf
from tests.checks import bundled


@pytest.mark.parametrize("saved", [False, True])
def test_against_differences_between_steps(saved, tmp_path):
    profiles = mopf.Profiles(pd={30: [9.9, 10, 10.1]})
    problem = {"subject_to": [mopf.Loss() <= 8], "tol": 1e-9}
    batch = mopf.solve_many(bundled("ieee30"), profiles, folder=tmp_path / "batch", **problem)
    step = pickle.loads(pickle.dumps(mopf.load_batch(tmp_path / "batch")[1])) if saved else batch[1]
    expected = (batch.pg[2] - batch.pg[0]) / 0.2
    assert_allclose(step.sensitivity("pg", "pd")[:, 29], expected, atol=1e-3)
    assert step.sensitivity(mopf.Cost(), "pd")[29] == pytest.approx(batch.lmp[1, 29], rel=1e-5)


def test_an_objective_that_cannot_be_pickled_does_not_stop_its_step():
    class Local(mopf.Loss):
        pass

    step = mopf.solve_many(bundled("ieee30"), mopf.Profiles([1.0]), Local())[0]
    assert pickle.loads(pickle.dumps(step)).objective == step.objective
