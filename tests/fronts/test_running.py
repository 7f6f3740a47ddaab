import multiprocessing
import os
import threading
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from concurrent.futures import ThreadPoolExecutor as Threads

import numpy as np
import pytest
from distributed import Client, LocalCluster

import mopf
from mopf.fronts.worker import Worker
from mopf.terms import Power
from tests.fronts.toys import COST_LOSS, IEEE30

THREE = (*COST_LOSS, mopf.ReactiveDeviation("least-cost"))


def assert_same(front, expected):
    assert np.array_equal(front.values, expected.values)
    assert (front.iterations, front.failures) == (expected.iterations, expected.failures)
    for result, other in zip(front.results, expected.results, strict=True):
        assert np.array_equal(result.lmp, other.lmp) and result.case is IEEE30


@pytest.fixture(scope="module")
def alone():
    return mopf.pareto(IEEE30, COST_LOSS, points=24, workers=1)


@pytest.mark.parametrize("method", ["even", "epsilon", "weights", "parameterised"])
@pytest.mark.parametrize("indices", [COST_LOSS, THREE])
def test_threads_give_the_same_front(method, indices):
    one, many = (mopf.pareto(IEEE30, indices, points=28, method=method, workers=n) for n in (1, 3))
    assert_same(many, one)


def test_the_users_executor_is_left_running(alone):
    with Threads(2) as threads:
        assert_same(mopf.pareto(IEEE30, COST_LOSS, points=24, executor=threads), alone)
        assert threads.submit(abs, -1).result() == 1


@pytest.mark.filterwarnings("error")
def test_processes_take_an_index_that_cannot_be_pickled():
    class Slack(mopf.Index):
        def terms(self, case):
            yield Power("pg", np.arange(6) == 0)

    arguments = {"indices": [mopf.Cost(), Slack()], "points": 9, "subject_to": [Slack() >= 80]}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        front = mopf.pareto(IEEE30, executor=processes, **arguments)
    assert_same(front, mopf.pareto(IEEE30, **arguments))
    assert front.results[0].limits[0].limit is arguments["subject_to"][0]


def test_a_dask_cluster_that_loses_a_worker_loses_no_points(alone):
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **local) as cluster, Client(cluster) as client:
        victims = [min(client.run(os.getpid).values())]

        def kill_one(done, total):
            if done >= 10 and victims:
                os.kill(victims.pop(), 9)

        front = mopf.pareto(IEEE30, COST_LOSS, points=24, executor=client, progress=kill_one)
    assert not victims
    assert_same(front, alone)


class Losing(Executor):
    def submit(self, *job):
        future = Future()
        future.set_exception(BrokenExecutor("gone"))
        return future


class Broken(Executor):
    def submit(self, *job):
        raise BrokenExecutor("gone")


@pytest.mark.parametrize("executor", [Losing(), Broken()])
def test_jobs_that_an_executor_loses_are_solved_here(alone, executor):
    with pytest.warns(RuntimeWarning, match="lost a job"):
        assert_same(mopf.pareto(IEEE30, COST_LOSS, points=24, executor=executor), alone)


def test_progress_rises_to_the_total_in_the_calling_thread():
    calls = []

    def note(done, total):
        calls.append((done, total, threading.current_thread()))

    mopf.pareto(IEEE30, COST_LOSS, points=12, workers=2, progress=note)
    done = [call[0] for call in calls]
    assert done == sorted(done) and (done[0], done[-1]) == (0, 12) and len(set(done)) > 8
    assert {call[1:] for call in calls} == {(12, threading.current_thread())}


def test_an_error_on_a_helping_thread_reaches_the_caller(monkeypatch):
    solve, failed = Worker.solve, threading.Event()

    def fail_elsewhere(*arguments):
        if threading.current_thread() is not threading.main_thread():
            failed.set()
            raise KeyError("elsewhere")
        with arguments[0].problem.options.turn.passed():
            failed.wait(timeout=30)
        return solve(*arguments)

    monkeypatch.setattr(Worker, "solve", fail_elsewhere)
    with pytest.raises(KeyError, match="elsewhere"):
        mopf.pareto(IEEE30, COST_LOSS, points=12, workers=2)


def test_progress_may_make_a_front_of_its_own(alone):
    def nested(done, total):
        if done == 5:
            sizes.append(len(mopf.pareto(IEEE30, COST_LOSS, points=4, workers=2)))

    sizes = []
    assert_same(mopf.pareto(IEEE30, COST_LOSS, points=24, workers=3, progress=nested), alone)
    assert sizes == [4]


@pytest.mark.parametrize("workers", [1, 2])
def test_finished_points_outlive_an_interrupt(alone, workers, tmp_path):
    def interrupt(done, total):
        if done >= 7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        mopf.pareto(IEEE30, COST_LOSS, points=24, workers=workers, progress=interrupt)
    assert isinstance(caught.value, mopf.FrontInterrupted)
    caught.value.front.save(tmp_path)
    front = mopf.load_front(tmp_path)
    assert 7 <= len(front) < 24 and front.message == "interrupted"
    assert set(map(tuple, front.values)) <= set(map(tuple, alone.values))
