"""Fronts whose every point is secure."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import mopf
from benchmarks.peers.grids import pglib
from benchmarks.security import worst_violation

INDICES = [mopf.Cost(), mopf.Loss()]
TOL = 1.01e-6


@pytest.fixture(scope="module")
def front():
    security = mopf.Security(redispatch=0.1, skip_unsurvivable=True)
    return mopf.pareto(mopf.load_case("ieee30"), INDICES, points=3, security=security)


def test_every_point_survives_the_same_outages(front):
    assert len(front.results) == 3
    assert front.values[:, 0].min() == pytest.approx(808.43932, rel=1e-5)
    for result in front.results:
        assert [outage.row for outage in result.security.unsurvivable] == [36]
        assert len(result.security.secured) == 37
        assert worst_violation(result) < TOL


def test_a_secure_front_lies_nowhere_below_the_unsecured_one(front):
    for (cost, loss), result in zip(front.values, front.results, strict=True):
        unsecured = mopf.solve(front.case, subject_to=[mopf.Loss() <= loss])
        assert cost > unsecured.objective
        assert result.security.unsecured_objective == pytest.approx(unsecured.objective, rel=1e-4)


def test_a_saved_front_keeps_its_reports(front, tmp_path):
    front.save(tmp_path)
    saved, loaded = front.results[1], mopf.load_front(tmp_path).results[1]
    for name, value in vars(saved.security).items():
        assert name.startswith("_") or getattr(loaded.security, name) == value
    assert str(loaded.security) == str(saved.security)
    for outage in saved.security.secured:
        assert np.array_equal(loaded.security.state(outage).qf, saved.security.state(outage).qf)


def test_the_front_is_the_same_for_any_workers():
    def values(**workers):
        security = mopf.Security(redispatch=0.1)
        return mopf.pareto(pglib("5_pjm"), INDICES, points=4, security=security, **workers).values

    alone = values(workers=1)
    assert alone[:, 0].min() == pytest.approx(20885.094, rel=1e-5)
    assert np.array_equal(values(workers=3), alone)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert np.array_equal(values(executor=executor), alone)


@pytest.mark.parametrize("method", ["epsilon", "weights", "parameterised"])
def test_each_method_gives_secure_points(method):
    front = mopf.pareto(pglib("5_pjm"), INDICES, points=4, method=method, security=mopf.Security())
    assert front.values[:, 0].min() == pytest.approx(22917.130, rel=1e-5)
    assert max(map(worst_violation, front.results)) < TOL


def test_an_unsurvivable_outage_leaves_no_front():
    with pytest.raises(mopf.Infeasible, match=r"loss of branch 36 \(28-27\)"):
        mopf.pareto(mopf.load_case("ieee30"), INDICES, security=mopf.Security([1, 36], (), 0.1))
