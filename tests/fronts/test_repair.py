"""Fronts on grids with several optima."""

import numpy as np
import pytest
from pytest import approx

import mopf
from mopf.fronts.repair import Repair
from tests.checks import DATA, assert_feasible, pglib

TWO, GLOBAL = mopf.load_case(DATA / "two_optima.m"), 946.5835
COST_LOSS = [mopf.Cost(), mopf.Loss()]
THREE = [*COST_LOSS, mopf.VoltageDeviation()]


def front_of_60(**options):
    return mopf.pareto(pglib("60_c__sad"), THREE, points=10, **options)


def largest_delta(front):
    return max(mopf.delta_test(result, front.indices).delta for result in front.results)


def assert_sound(front):
    for result, values in zip(front.results, front.values, strict=True):
        assert_feasible(result)
        assert (front.values <= values).all(axis=1).sum() == 1


@pytest.fixture(scope="module")
def repaired():
    return front_of_60(workers=1)


def test_the_delta_test_improves_no_point_after_the_repair(repaired, monkeypatch):
    assert (len(repaired), repaired.failures, largest_delta(repaired)) == (10, (), 0)
    assert_sound(repaired)
    monkeypatch.setattr(Repair, "__call__", lambda *_: {})
    assert largest_delta(front_of_60()) > 0.01


def test_the_repair_is_the_same_for_any_workers(repaired):
    assert np.array_equal(front_of_60(workers=3).values, repaired.values)


def test_progress_never_falls_and_is_complete_only_at_the_end():
    done = []
    front_of_60(progress=lambda count, _: done.append(count))
    assert done == sorted(done) and done.index(10) == len(done) - 1


@pytest.mark.parametrize("when", ["before", "after"])
def test_the_points_outlive_an_interrupt_in_the_repair(monkeypatch, when):
    repair, known = Repair.__call__, []

    def interrupted(self, points, axes):
        better = repair(self, points, axes) if when == "after" else {}
        known.extend(better.get(point, point).values for point in points)
        raise KeyboardInterrupt

    monkeypatch.setattr(Repair, "__call__", interrupted)
    with pytest.raises(mopf.FrontInterrupted) as caught:
        front_of_60()
    front = caught.value.front
    assert_sound(front)
    assert front.message == "interrupted" and len(front) <= 10
    assert all((front.values <= values * (1 + 1e-5)).all(axis=1).any() for values in known)


@pytest.mark.parametrize("method", ["even", "epsilon", "weights", "parameterised"])
def test_starts_find_the_global_end(method):
    one, many = (
        mopf.pareto(TWO, COST_LOSS, points=5, method=method, starts=9, workers=n) for n in (1, 3)
    )
    assert one.utopia[0] == approx(GLOBAL, rel=1e-5) and np.array_equal(one.values, many.values)
    assert_sound(one)


def test_starts_on_a_front_of_schedules():
    front = mopf.pareto(TWO, COST_LOSS, profiles=mopf.Profiles([1, 1]), points=3, starts=10)
    assert front.utopia[0] == approx(2 * GLOBAL, rel=1e-5)


def test_starts_on_a_secure_front():
    security = mopf.Security(branches=[3], redispatch=1, voltage_band=0.1)
    front = mopf.pareto(TWO, COST_LOSS, points=3, security=security, starts=9)
    assert front.utopia[0] == approx(GLOBAL, rel=1e-5)


def test_a_front_of_a_count_refuses_starts():
    with pytest.raises(mopf.CaseError, match=r"starts .* ControlAction"):
        mopf.pareto(TWO, [mopf.Loss(), mopf.ControlAction()], starts=2)


def test_a_front_that_is_cut_short_has_no_more_points_than_were_asked_for(monkeypatch):
    def interrupted(self, points, axes):
        raise KeyboardInterrupt

    indices = [*COST_LOSS, mopf.VoltageDeviation()]
    whole = mopf.pareto(mopf.load_case("ieee30"), indices, points=20)
    monkeypatch.setattr(Repair, "__call__", interrupted)
    with pytest.raises(mopf.FrontInterrupted) as caught:
        mopf.pareto(whole.case, indices, points=20)
    assert len(caught.value.front) == 20
    assert caught.value.front.utopia == approx(whole.utopia, rel=1e-5)
