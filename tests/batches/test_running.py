"""Who does the work, and what is kept when it stops."""

import multiprocessing
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import count

import numpy as np
import pytest
from distributed import Client, LocalCluster
from hypothesis import given
from hypothesis import strategies as st

import mopf
from mopf.batches.running import chunk_edges
from mopf.batches.worker import Workers
from tests.batches.comparing import GRID, assert_same_bits, interrupt_at, loads, scenarios
from tests.checks import assert_feasible

SUN = 15 + 35 * np.sin(np.arange(120) / 4).clip(0)
PROFILES = mopf.Profiles(
    loads(120) * (1 + (np.arange(120) % 50 == 7))[:, None],
    pg_max={3: SUN},
    linear_cost={2: SUN / 10 - 2},
)
PROBLEMS = [
    {"profiles": PROFILES, "subject_to": [mopf.Loss() <= 8]},
    {"profiles": PROFILES[:30], "objective": mopf.Cost() + 100 * mopf.LoadShed()},
]


@pytest.fixture(scope="module")
def alone():
    return [mopf.solve_many(GRID, workers=1, **problem) for problem in PROBLEMS]


def assert_same(alone, **options):
    for problem, expected in zip(PROBLEMS, alone, strict=True):
        assert_same_bits(mopf.solve_many(GRID, **problem, **options), expected)


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_threads_give_the_same_bits(alone, workers):
    assert list(alone[0].errors) == [7, 57, 107]
    assert_same(alone, workers=workers)


def test_a_process_pool_gives_the_same_bits(alone):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same(alone, executor=pool)


def test_a_dask_cluster_gives_the_same_bits(alone, tmp_path):
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **local) as cluster, Client(cluster) as client:
        assert_same(alone, executor=client)
        mopf.solve_many(GRID, executor=client, folder=tmp_path, **PROBLEMS[0])
    assert_same_bits(mopf.load_batch(tmp_path), alone[0])


@given(st.integers(1, 100_000), st.integers(2, 80_000))
def test_chunks_cover_the_steps_and_none_is_long(steps, buses):
    lengths = np.diff(edges := chunk_edges(steps, buses))
    assert (edges[0], edges[-1]) == (0, steps) and lengths.min() > 0
    assert lengths.max() <= max(24, 60_000 / buses)


def test_progress_counts_every_step_in_the_callers_thread():
    calls = []
    mopf.solve_many(
        GRID, PROFILES, progress=lambda *counts: calls.append((*counts, threading.get_ident()))
    )
    done, totals, threads = zip(*calls, strict=True)
    assert done[0] == 0 and done[-1] == 120 and len(done) > 2 and (np.diff(done) > 0).all()
    assert set(totals) == {120} and set(threads) == {threading.get_ident()}


def test_the_bar_leaves_standard_output_alone(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    mopf.solve_many(GRID, scenarios(3), progress=True)
    printed = capsys.readouterr()
    assert "Solving" in printed.err and not printed.out


def assert_part_of(batch, whole, cause, status):
    done = batch.status == "done"
    assert 0 < done.sum() < len(batch) - len(whole.errors) and batch.message.startswith(cause)
    assert np.array_equal(batch.lmp[done], whole.lmp[done]) and np.isnan(batch.lmp[~done]).all()
    assert_feasible(batch[done.argmax()])
    with pytest.raises(mopf.NotConverged, match=cause) as error:
        batch[max(set(np.flatnonzero(~done)) - set(batch.errors))]
    assert error.value.status == status


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interruption_keeps_what_is_finished(alone, workers):
    with pytest.raises(mopf.BatchInterrupted) as stop:
        mopf.solve_many(GRID, workers=workers, progress=interrupt_at(15), **PROBLEMS[0])
    assert_part_of(stop.value.batch, alone[0], "interrupted", "interrupted")


def test_ctrl_c_keeps_the_steps_of_the_chunk_in_hand(alone, monkeypatch):
    asked, may_go_on = count(), Workers._may_go_on

    def press_ctrl_c_before_the_fourth_step(workers):
        if next(asked) == 3:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            assert workers.stopped.wait(30)
        return may_go_on(workers)

    monkeypatch.setattr(Workers, "_may_go_on", press_ctrl_c_before_the_fourth_step)
    with pytest.raises(mopf.BatchInterrupted) as stop:
        mopf.solve_many(GRID, workers=1, **PROBLEMS[1])
    assert (stop.value.batch.status == "done").sum() == 3
    assert_part_of(stop.value.batch, alone[1], "interrupted", "interrupted")


def test_the_time_limit_keeps_what_is_finished(alone, monkeypatch):
    later = time.time() + 2000

    def let_the_time_run_out(done, total):
        if done:
            monkeypatch.setattr(time, "time", lambda: later)

    options = {"workers": 1, "time_limit": 1000, "progress": let_the_time_run_out}
    batch = mopf.solve_many(GRID, **options, **PROBLEMS[0])
    assert_part_of(batch, alone[0], "the time ran out", "out-of-time")


def test_no_time_at_all_gives_a_batch_with_no_step_done():
    batch = mopf.solve_many(GRID, PROFILES, time_limit=0)
    assert batch.message == "the time ran out, with 120 of 120 steps to go" and not batch.errors
