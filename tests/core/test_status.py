"""A method says why it stopped."""

import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mopf
from mopf._core.barrier import Barrier
from mopf._core.factorisation import SINGULAR, Factorisation
from mopf._core.long_step import DampedLongStep
from mopf._core.method import HISTORY, Status
from mopf._core.newton import Newton
from mopf._core.predictor_corrector import PredictorCorrector
from mopf._core.warm_newton import WarmNewton
from mopf.model import workspace
from tests.checks import matpower
from tests.core.models import model_of

methods = pytest.mark.parametrize(
    "method", [PredictorCorrector, DampedLongStep, Barrier, WarmNewton, Newton]
)


def cold_point(load=1.0, name="case9"):
    space = model_of(matpower(name).with_loads(load), mopf.Cost()).workspace
    space.set_flat()
    space.point.centre(1.0, 0.1)
    return space.point


def run(iteration, most_iterations=1000, report=None, **keywords):
    return iteration.run(1e-6, 1e-6, most_iterations, 0.0, 0.0, report, **keywords)


@methods
def test_a_deadline_that_has_passed_allows_no_step(method):
    point = cold_point()
    start = np.array(point.x)
    status, history = run(method(point), deadline=time.monotonic())
    assert status == Status.OUT_OF_TIME
    assert len(history) == 1 and history[0, 1] == point.violation > 0
    assert_array_equal(point.x, start)


def test_a_deadline_stops_a_run_under_way(monkeypatch):
    seen = []
    monkeypatch.setattr("mopf._core.method.monotonic", lambda: len(seen))
    iteration = PredictorCorrector(cold_point())
    status, history = run(iteration, report=lambda i, _: seen.append(i), deadline=3)
    assert status == Status.OUT_OF_TIME
    assert seen == [0, 1, 2, 3]
    assert_array_equal(history, run(PredictorCorrector(cold_point()), 3)[1])


def test_a_solution_is_not_out_of_time():
    iteration = PredictorCorrector(cold_point())
    assert run(iteration)[0] == Status.CONVERGED
    assert run(iteration, deadline=time.monotonic())[0] == Status.CONVERGED


@methods
def test_a_point_that_is_not_finite(method):
    point = cold_point()
    np.asarray(point.x)[:] = np.nan
    point.update()
    assert run(method(point))[0] == Status.NOT_FINITE


@methods
def test_a_matrix_that_stays_singular(method, monkeypatch):
    class Singular(Factorisation):
        def factor_matrix(self):
            return SINGULAR

        def solve_in_place(self, b):
            b[:] = 0

    usual = workspace.factorisation
    monkeypatch.setattr(workspace, "factorisation", lambda *given: Singular(usual(*given).matrix))
    assert run(method(cold_point()))[0] == Status.FACTORISATION_FAILED


def test_an_overloaded_grid_fails_for_the_cause_that_its_history_shows():
    causes = set()
    for load in (2, 4, 6, 8, 9):
        status, history = run(PredictorCorrector(cold_point(load, "case57")))
        causes.add(status)
        last_steps = history[-9:, HISTORY.index("primal_step")]
        assert (status == Status.STEP_TOO_SHORT) == (last_steps.max() < 0.02)
    assert causes >= {Status.STEP_TOO_SHORT, Status.NO_PROGRESS}
