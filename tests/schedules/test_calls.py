"""Warm starts, time limits, pickling, and what is refused."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mopf
from tests.checks import bundled
from tests.schedules.days import LOADS, schedule, tied

WAVE = mopf.Profiles(0.9 + 0.15 * np.sin(np.arange(30) / 2))


@pytest.mark.parametrize(("moved_by", "count"), [(1, 12), (3, 12), (1, 11), (2, 16), (11, 1)])
def test_a_rolling_horizon(moved_by, count):
    day = schedule(tied(), WAVE[:12])
    problem = day.case_after(moved_by - 1), WAVE[moved_by : moved_by + count]
    cold = schedule(*problem, initial_dispatch=day[moved_by - 1])
    warm = schedule(*problem, initial_dispatch=day[moved_by - 1], start=day, moved_by=moved_by)
    assert warm.objective == pytest.approx(cold.objective, rel=1e-6)
    assert warm.iterations <= cold.iterations


def test_a_start_from_another_grid_does_no_harm():
    other = mopf.schedule(bundled("ieee57"), mopf.Profiles([1, 0.9]))
    expected = schedule(tied()).objective
    assert schedule(tied(), start=other, moved_by=1).objective == pytest.approx(expected, rel=1e-6)


def test_a_start_from_a_point_of_a_front():
    front = mopf.pareto(tied(), [mopf.Cost(), mopf.Loss()], profiles=WAVE[:12], points=5)
    problem = {"profiles": WAVE[:12], "subject_to": [mopf.Loss() <= front.values[2, 1]]}
    warm, cold = schedule(tied(), start=front.results[2], **problem), schedule(tied(), **problem)
    assert warm.objective == pytest.approx(front.values[2, 0], rel=1e-6)
    assert warm.iterations < cold.iterations


def test_pickling():
    day = schedule(tied(), subject_to=[mopf.each_step(mopf.Loss() <= 8)])
    copy = pickle.loads(pickle.dumps(day))
    assert_array_equal(copy.multipliers.ramp_up, day.multipliers.ramp_up)
    assert_array_equal(pickle.loads(pickle.dumps(copy[1])).energy, day.energy[1])
    warm = schedule(tied(), subject_to=[mopf.each_step(mopf.Loss() <= 8)], start=copy)
    assert warm.iterations < day.iterations


@pytest.mark.parametrize("limit", [{"time_limit": 1e-9}, {"max_iterations": 2}])
def test_a_solve_that_is_cut_short_is_no_answer(limit):
    with pytest.raises(mopf.NotConverged) as caught:
        mopf.schedule(tied(), LOADS, **limit)
    pickle.loads(pickle.dumps(caught.value))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"security": mopf.Security()}, "security is not built"),
        ({"objective": mopf.ControlAction()}, "ControlAction is not built"),
        ({"subject_to": [mopf.each_step(mopf.ControlAction() <= 2)]}, "ControlAction is not"),
        ({"objective": 3}, "must be an index"),
        ({"subject_to": [mopf.Loss()]}, "subject_to"),
        ({"cyclic": "no"}, "cyclic must be"),
        ({"initial_dispatch": [1, 2]}, "initial_dispatch"),
        ({"initial_dispatch": {1: np.inf}}, "infinite for generator 1"),
        ({"moved_by": 1}, "moved_by"),
        ({"start": 3}, "earlier schedule"),
        ({"profiles": [1, 0.9]}, "Profiles"),
        ({"profiles": mopf.Profiles(np.ones(200_000))}, "200,000 steps.*at most 50,000"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(mopf.CaseError, match=message):
        mopf.schedule(tied(), **{"profiles": LOADS} | options)


def test_a_single_solve_is_one_step():
    result = mopf.solve(bundled("ieee30"), subject_to=[mopf.each_step(mopf.Loss() <= 6)])
    assert result.value(mopf.Loss()) == pytest.approx(6, rel=1e-5)


def test_too_many_ramps_are_refused():
    case = bundled("ieee30")
    many = {name: np.tile(getattr(case, name), (500, 1)) for name in ("gen", "gencost", "emission")}
    with pytest.raises(mopf.CaseError, match=r"3,000 ramps.*at most 55"):
        mopf.schedule(case.replace(**many).with_ramps(1), mopf.Profiles(np.ones(60)))


def test_a_step_has_no_sensitivities():
    with pytest.raises(mopf.CaseError, match="not built for schedules"):
        schedule(tied())[1].sensitivity("pg", "pd")
