"""Fronts whose points are schedules."""

import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mopf
from tests.schedules.days import HOURS, LOADS, SCALE, assert_feasible, schedule, tied

PAIR = [mopf.Cost(), mopf.Loss()]


def front_of(indices=PAIR, profiles=LOADS, points=5, **options):
    return mopf.pareto(tied(), indices, profiles=profiles, points=points, **options)


def assert_schedules(front):
    assert not front.failures
    for values, day in zip(front.values, front.results, strict=True):
        assert_feasible(day)
        assert_allclose([day.value(index) for index in front.indices], values, rtol=1e-6)


@pytest.mark.parametrize("method", ["even", "epsilon", "weights", "parameterised"])
def test_each_point_is_the_cheapest_for_its_loss(method):
    front = front_of(method=method)
    assert_schedules(front)
    assert len(front) >= 4
    for (cost, loss), day in zip(front.values[1:-1], front.results[1:-1], strict=True):
        alone = schedule(tied(), subject_to=[mopf.Loss() <= loss])
        assert cost == pytest.approx(alone.objective, rel=1e-5)
        assert_allclose(day.lmp, alone.lmp, rtol=1e-2)
        assert_allclose(day.energy_price, alone.energy_price, rtol=1e-2)


@pytest.mark.parametrize(
    "indices",
    [
        PAIR,
        [mopf.Cost(), mopf.VoltageDeviation()],
        [mopf.Loadability(), mopf.Cost()],
        [mopf.Cost(), mopf.Emission(), mopf.Loss()],
    ],
)
def test_no_point_wastes_energy_when_prices_are_negative(indices):
    prices = np.outer([-9, -9, 5, -9], np.linspace(1, 2, 6))
    front = front_of(indices, mopf.Profiles(SCALE, linear_cost=prices, hours=HOURS), 6)
    assert_schedules(front)
    assert len(front) >= 5


def test_limits_and_the_initial_dispatch_hold_at_every_point():
    limits = [mopf.each_step(mopf.Loss() <= 8), mopf.Linear(pg={2: 1}) <= 300]
    front = front_of(subject_to=limits, initial_dispatch={1: 90}, cyclic=False)
    assert_schedules(front)
    for day in front.results:
        assert day.step_values(mopf.Loss()).max() <= 8 + 1e-5
        assert HOURS @ day.pg[:, 1] <= 300 + 1e-3
        assert abs(day.pg[0, 0] - 90) <= 20 + 1e-4


def test_a_compromise_is_a_schedule():
    front = pickle.loads(pickle.dumps(front_of()))
    assert any(front.compromise() is day for day in front.results)


@pytest.mark.filterwarnings("error:the executor lost")
def test_the_front_does_not_depend_on_who_computes_it():
    class Local(mopf.Loss):
        pass

    limits = Local() <= 8, mopf.SoftLimit(Local(), 1, rho_min=6)
    problem = {"indices": [mopf.Cost(), Local()], "subject_to": [*map(mopf.each_step, limits)]}
    expected = front_of(workers=1, **problem).values
    assert_array_equal(front_of(workers=2, **problem).values, expected)
    for pool in ThreadPoolExecutor(2), ProcessPoolExecutor(1, get_context("spawn")):
        with pool:
            assert_array_equal(front_of(executor=pool, **problem).values, expected)


def test_an_infeasible_day_names_its_step():
    with pytest.raises(mopf.Infeasible, match="step 1"):
        front_of(profiles=mopf.Profiles([1, 1.8]))


def test_what_is_refused():
    with pytest.raises(mopf.CaseError, match="security is not built"):
        front_of(security=mopf.Security())
    with pytest.raises(mopf.CaseError, match="ControlAction is not built"):
        front_of([mopf.Cost(), mopf.ControlAction()])
    with pytest.raises(mopf.CaseError, match="need profiles"):
        front_of(profiles=None, cyclic=False)
