"""Batches that are written to a folder as they are solved."""

import gc
import json
import pickle
import shutil
import zipfile
from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from dateutil.tz import tzoffset

import mopf
from mopf.batches import archive, running
from mopf.stacked.chunk import Chunk
from tests.batches.comparing import GRID, Squares, assert_same_bits, interrupt_at, scenarios
from tests.checks import assert_feasible, bundled

PROFILES, LIMITS = scenarios(96, failing=[3, 50]), [mopf.Loss() <= 7]


def run(folder, **options):
    options = {"case": GRID, "profiles": PROFILES, "subject_to": LIMITS, **options}
    return mopf.solve_many(folder=folder, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def in_memory():
    return run(None)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    run(folder := tmp_path_factory.mktemp("whole"))
    return folder


@pytest.fixture
def folder(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "batch")


def test_a_folder_holds_the_same_batch(whole, in_memory):
    batch = mopf.load_batch(whole)
    assert_same_bits(batch, in_memory)
    assert np.array_equal(batch.value(mopf.Loss()), in_memory.value(mopf.Loss()), equal_nan=True)
    assert batch[7].binding == in_memory[7].binding and repr(batch.subject_to[0]) == repr(LIMITS[0])
    assert_feasible(batch[7])
    assert_feasible(mopf.solve(batch.errors[50].diagnosis.relaxed_case))


def test_batches_pickle(whole, in_memory):
    for batch in in_memory, mopf.load_batch(whole):
        assert_same_bits(pickle.loads(pickle.dumps(batch)), in_memory)


def test_a_run_that_was_cut_off_goes_on_to_the_same_bytes(whole, tmp_path):
    with pytest.raises(mopf.BatchInterrupted) as stop:
        run(tmp_path, workers=1, progress=interrupt_at(24))
    saved = mopf.load_batch(tmp_path)
    assert 23 <= (saved.status == "done").sum() <= (stop.value.batch.status == "done").sum()
    assert saved.message.startswith("interrupted")
    counts = []
    run(tmp_path, progress=lambda done, total: counts.append(done))
    assert counts[0] >= 24 and counts[-1] == 96
    assert contents(tmp_path) == contents(whole)


def test_a_chunk_that_was_cut_short_is_shown_but_not_saved(whole, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        answers = iter([True] * 2)
        patch.setattr(running.Workers, "_may_go_on", lambda _: next(answers, False))
        batch = run(tmp_path, workers=1)
    assert (batch.status == "done").sum() == 1 and list(contents(tmp_path)) == ["batch.mopf"]
    run(tmp_path)
    assert contents(tmp_path) == contents(whole)


def test_no_chunk_or_error_stays_in_memory(tmp_path):
    def alive():
        gc.collect()
        return sum(type(one) in (Chunk, mopf.Infeasible) for one in gc.get_objects())

    before = alive()
    batch = run(tmp_path)
    assert list(batch.errors) == [3, 50] and "2 infeasible" in repr(batch) and not batch.message
    assert alive() <= before


def test_a_loop_reads_each_chunk_once(whole, monkeypatch):
    batch, paths, opened = mopf.load_batch(whole), [], archive.opened
    monkeypatch.setattr(archive, "opened", lambda *given: paths.append(given) or opened(*given))
    assert all(batch[k].objective > 0 for k in range(12, 36))
    assert len(paths) == 2


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("case", {"case": GRID.with_loads(0.99)}),
        ("profiles", {"profiles": scenarios(96)}),
        ("objective", {"objective": mopf.Loss()}),
        ("limits", {"subject_to": [mopf.Loss() <= 8]}),
        ("options", {"tol": 1e-7}),
        ("options", {"discrete": True}),
        ("security", {"security": mopf.Security(branches=[3])}),
    ],
)
def test_the_folder_of_another_problem_is_refused(whole, folder, part, change):
    with pytest.raises(mopf.CaseError, match=f"batch: .* differs in its {part}:"):
        run(folder, **change)
    assert contents(folder) == contents(whole)


def test_what_is_no_batch_is_refused(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("mine")
    for call, path, cause in [
        (run, tmp_path, "has files but no batch"),
        (run, notes, "this is a file"),
        (run, 3, "must be a path"),
        (mopf.load_batch, tmp_path, "not a saved batch"),
        (mopf.load_batch, tmp_path / "none", "no such folder"),
    ]:
        with pytest.raises(mopf.CaseError, match=cause):
            call(path)
    assert contents(tmp_path) == {"notes.txt": b"mine"}


@pytest.mark.parametrize("damage", ["cut", "flipped", "misplaced"])
def test_a_damaged_chunk_is_an_error_until_it_is_solved_again(whole, folder, damage):
    path = folder / "steps-00000012.mopf"
    data = path.read_bytes()
    at = data.index(mopf.load_batch(whole).pf[12].tobytes())
    other = (folder / "steps-00000024.mopf").read_bytes()
    flipped = data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]
    path.write_bytes({"cut": data[:at], "flipped": flipped, "misplaced": other}[damage])
    with pytest.raises(mopf.CaseError, match=r"steps-00000012.mopf: .* solves those steps again"):
        mopf.load_batch(folder)[12]
    with pytest.warns(mopf.CaseWarning, match="steps-00000012.mopf: .* solved again"):
        run(folder)
    assert contents(folder) == contents(whole)


@pytest.mark.parametrize("name", ["batch.mopf", "steps-00000000.mopf"])
def test_any_changed_byte_is_refused_or_harmless(folder, in_memory, name):
    data, rng = (folder / name).read_bytes(), np.random.default_rng(0)
    for at in [*rng.integers(len(data), size=20), *-rng.integers(1, 1500, size=30)]:
        changed = bytearray(data)
        changed[at] ^= 1 << rng.integers(8)
        (folder / name).write_bytes(changed)
        try:
            result = mopf.load_batch(folder)[5]
        except mopf.CaseError as error:
            assert name in str(error)
        else:
            assert np.array_equal(result.pf, in_memory.pf[5])


def test_a_later_version_is_refused(folder):
    with zipfile.ZipFile(folder / "batch.mopf", "w") as file:
        file.writestr("header.json", json.dumps({"format": "mopf batch", "version": 2}))
    for call in run, mopf.load_batch:
        with pytest.raises(mopf.CaseError, match=r"version 2 .* upgrade mopf"):
            call(folder)


@pytest.mark.parametrize(
    "labels",
    [
        pd.date_range("2030-03-31 01:00", periods=2, freq="h", tz="Europe/Berlin"),
        pd.date_range("2030-03-31 01:00", periods=2, freq="h", tz=tzoffset(None, 3600)),
        pd.date_range("2030-01-01", periods=2),
        np.array(["2030-01-01T00", "2030-01-01T01"], dtype="datetime64[m]"),
        [datetime(2030, 1, 1, k, tzinfo=timezone(timedelta(hours=-3))) for k in (0, 1)],
        [date(2030, 1, 1), date(2030, 1, 2)],
        ["wet", "dry"],
        [("wet", 1), ("dry", 2)],
    ],
)
def test_labels_are_kept(tmp_path, labels):
    batch = mopf.solve_many(GRID, mopf.Profiles([0.9, 1], labels=labels), folder=tmp_path)
    assert list(map(str, mopf.load_batch(tmp_path).labels)) == list(map(str, batch.labels))


@pytest.mark.parametrize(
    "options",
    [
        {"security": mopf.Security(branches=[3, 5]), "discrete": True},
        {"objective": Squares(), "subject_to": [Squares() <= 1e5]},
        {"max_iterations": 2},
    ],
)
def test_reports_failures_and_own_indices_are_kept(tmp_path, options):
    problem = GRID, scenarios(2)
    expected = mopf.solve_many(*problem, **options)
    for _ in range(2):
        mopf.solve_many(*problem, folder=tmp_path, **options)
    for batch in mopf.load_batch(tmp_path), pickle.loads(pickle.dumps(expected)):
        assert_same_bits(batch, expected)
        if "security" in options:
            assert_feasible(batch[1].security.state(branch=3))
            assert batch[1].security.price == expected[1].security.price
        if "max_iterations" in options:
            assert batch.errors[1].status == "out-of-iterations"
            assert np.array_equal(batch.errors[1].iterate.vm, expected.errors[1].iterate.vm)


def test_a_batch_too_large_for_memory_is_refused_at_once():
    with pytest.raises(mopf.CaseError, match=r"1,000,000 steps .* 4 GiB .* folder="):
        mopf.solve_many(bundled("ieee57"), mopf.Profiles(np.ones(1_000_000)))
