"""The iteration lets other threads run, and stops for Ctrl-C."""

import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from numpy.testing import assert_array_equal

import mopf
from mopf._core.barrier import Barrier
from mopf._core.long_step import DampedLongStep
from mopf._core.predictor_corrector import PredictorCorrector
from mopf.opf import ladders
from mopf.opf.driver import Run
from mopf.opf.options import Options
from tests.checks import pglib
from tests.core.models import model_of

methods = pytest.mark.parametrize("method", [PredictorCorrector, DampedLongStep, Barrier])


@contextmanager
def once_the_gil_is_released(action):
    """Have another thread wait for the GIL, which Python will not take from this one by force."""
    go, interval = threading.Event(), sys.getswitchinterval()
    other = threading.Thread(target=lambda: go.wait() and action())
    sys.setswitchinterval(1000)
    try:
        other.start()
        go.set()
        yield
    finally:
        sys.setswitchinterval(interval)
        other.join()


def long_run(method, linear_solver="block"):
    """A method at its start, on a grid so large that it looks for signals every few iterations."""
    model = model_of(pglib("2869_pegase"), mopf.Cost(), linear_solver=linear_solver)
    ladders.COLD.begin(Run(model, Options()))
    return method(model.workspace.point)


def run(iteration, most_iterations):
    """To a tolerance that cannot be met."""
    return iteration.run(1e-300, 1e-300, most_iterations, 0.0, 0.0, None)


@methods
def test_another_thread_runs_during_the_iteration(method):
    iteration, seen = long_run(method), []
    with once_the_gil_is_released(lambda: seen.append(iteration.iterations)):
        run(iteration, 12)
    assert seen[0] < iteration.iterations == 12


@methods
def test_ctrl_c_stops_the_iteration(method, linear_solver):
    iteration = long_run(method, linear_solver)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with (
            pytest.raises(KeyboardInterrupt),
            once_the_gil_is_released(lambda: signal.raise_signal(signal.SIGINT)),
        ):
            run(iteration, 25)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert iteration.iterations < 25


def test_solves_side_by_side_are_those_made_in_turn():
    cases = [pglib("118_ieee").with_loads(scale) for scale in (0.8, 0.9, 1.0, 1.05)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(mopf.solve, cases))
    for case, result in zip(cases, together, strict=True):
        assert_array_equal(result.pg, mopf.solve(case).pg)
