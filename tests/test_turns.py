"""Threads take turns at Python, and overlap only where they say so."""

import gc
import threading
import time
import weakref

import pytest

import mopf
from mopf._threads import TurnTakingPool, out_of_turn
from mopf.model.model import Model


def test_jobs_take_turns():
    running = []

    def job(number):
        running.append(number)
        time.sleep(0.002)
        others = len(running) - 1
        running.remove(number)
        return others

    with TurnTakingPool(3) as pool:
        assert list(pool.map(job, range(9))) == 9 * [0]


def test_jobs_overlap_out_of_turn():
    meeting = threading.Barrier(3)

    def job(_):
        with out_of_turn():
            return meeting.wait(timeout=30)

    with TurnTakingPool(3) as pool:
        assert sorted(pool.map(job, range(3))) == [0, 1, 2]


def test_a_job_that_fails_passes_the_turn_on():
    def fail():
        with out_of_turn():
            raise KeyError("here")

    with TurnTakingPool(2) as pool:
        with pytest.raises(KeyError, match="here"):
            pool.submit(fail).result(timeout=30)
        assert pool.submit(sum, [1, 2]).result(timeout=30) == 3


def test_a_front_frees_its_models_without_the_garbage_collector(monkeypatch):
    models, build = weakref.WeakSet(), Model.__init__

    def recorded(model, *arguments, **options):
        models.add(model)
        build(model, *arguments, **options)

    monkeypatch.setattr(Model, "__init__", recorded)
    gc.disable()
    try:
        front = mopf.pareto(
            mopf.load_case("ieee30"), [mopf.Cost(), mopf.Loss()], points=5, workers=1
        )
        assert (len(front), len(models)) == (5, 0)
    finally:
        gc.enable()
