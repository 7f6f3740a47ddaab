"""The iteration lets other threads run, stops for Ctrl-C, and leaves no thread behind."""

import logging
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext

import pytest
from numpy.testing import assert_array_equal

import mopf
from mopf._core.barrier import Barrier
from mopf._core.long_step import DampedLongStep
from mopf._core.predictor_corrector import PredictorCorrector
from mopf.opf import driver, ladders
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


def native_threads():
    """Those that Python did not start."""
    return set(map(int, os.listdir("/proc/self/task"))) - {
        thread.native_id for thread in threading.enumerate()
    }


@pytest.mark.skipif(sys.platform != "linux", reason="counts the threads in /proc")
@pytest.mark.parametrize("is_interrupted", [False, True])
def test_no_thread_of_the_factorisation_outlives_a_solve(is_interrupted, monkeypatch, caplog):
    case, security = pglib("500_goc"), mopf.Security("all", (), 0.1, 0.02, True)
    mopf.solve(pglib("14_ieee"), security=security)  # so that any BLAS has started its own
    before, helpers = native_threads(), set()

    def look(model, *_):
        if model.workspace.factorisation.threads > 1:
            helpers.update(native_threads() - before)
        if helpers and is_interrupted:
            raise KeyboardInterrupt

    monkeypatch.setattr(driver, "_log_row", look)
    caplog.set_level(logging.DEBUG, driver.log.name)
    with pytest.raises(KeyboardInterrupt) if is_interrupted else nullcontext():
        mopf.solve(case, security=security, workers=2)
    time.sleep(0.1)  # the kernel lists a joined thread a moment longer
    assert helpers and helpers.isdisjoint(native_threads())
