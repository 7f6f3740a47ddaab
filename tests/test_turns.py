"""Threads take turns at Python, and overlap only where they say so."""

import gc
import signal
import threading
import time
import weakref
from concurrent.futures import wait

import pytest

import mopf
from mopf._threads import TurnTakingPool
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
        with pool.turn.passed():
            return meeting.wait(timeout=30)

    with TurnTakingPool(3) as pool:
        assert sorted(pool.map(job, range(3))) == [0, 1, 2]


def test_a_job_that_fails_passes_the_turn_on():
    def fail():
        with pool.turn.passed():
            raise KeyError("here")

    with TurnTakingPool(2) as pool:
        with pytest.raises(KeyError, match="here"):
            pool.submit(fail).result(timeout=30)
        assert pool.submit(sum, [1, 2]).result(timeout=30) == 3


def test_the_caller_takes_turns_with_the_jobs():
    with TurnTakingPool(1) as pool, pool.turn.taken():
        job = pool.submit(sum, [1, 2])
        assert not wait([job], timeout=0.02).done
        with pool.turn.passed():
            assert job.result(timeout=30) == 3


def test_ctrl_c_while_the_caller_waits_leaves_the_turn_with_its_owner():
    begun, may_end = threading.Event(), threading.Event()

    def interrupt():
        begun.set()
        time.sleep(0.05)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return may_end.wait(timeout=30)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with TurnTakingPool(2) as pool:
            with pytest.raises(KeyboardInterrupt), pool.turn.taken(), pool.turn.passed():
                owner = pool.submit(interrupt)
                begun.wait(timeout=30)
            following = pool.submit(sum, [1, 2])
            assert not wait([following], timeout=0.02).done
            may_end.set()
        assert owner.result() and following.result() == 3
    finally:
        signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_front_frees_its_models_without_the_garbage_collector(monkeypatch, workers):
    models, build = weakref.WeakSet(), Model.__init__

    def recorded(model, *arguments, **options):
        models.add(model)
        build(model, *arguments, **options)

    monkeypatch.setattr(Model, "__init__", recorded)
    gc.disable()
    try:
        front = mopf.pareto(
            mopf.load_case("ieee30"), [mopf.Cost(), mopf.Loss()], points=5, workers=workers
        )
        for thread in threading.enumerate():
            if thread.name.startswith("mopf"):
                thread.join(timeout=30)
        assert (len(front), len(models)) == (5, 0)
    finally:
        gc.enable()
