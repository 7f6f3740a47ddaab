import json
import os
import re

import numpy as np
import pytest

import mopf
from mopf.report import Sweep, write_report, writing
from tests.report.reading import column, numbers, read_csv, snapshot


def test_a_result_is_written_to_ten_digits(result, tmp_path):
    folder = tmp_path / "new" / "out"
    assert write_report(result, folder, indices=[mopf.Emission(), mopf.Loss()]).is_file()
    assert numbers(folder / "buses.csv", "vm [pu]") == pytest.approx(result.vm, rel=1e-9)
    assert numbers(folder / "branches.csv", "qt [Mvar]") == pytest.approx(result.qt, rel=1e-9)
    totals = column(folder / "totals.csv", "total")
    assert totals == ["objective", "emission", "loss", "generation", "load", "iterations"]


def test_a_front_is_written_point_by_point_and_loads_again(front, tmp_path):
    write_report(front, tmp_path)
    assert numbers(tmp_path / "front.csv", "loss [MW]") == pytest.approx(front.values[:, 1])
    assert column(tmp_path / "front.csv", "compromise").index("1") == front.compromise_row()
    generators = tmp_path / "generators.csv"
    assert numbers(generators, "point") == np.repeat(range(1, len(front) + 1), 6).tolist()
    assert numbers(generators, "pg [MW]") == pytest.approx(np.ravel([r.pg for r in front.results]))
    assert np.array_equal(mopf.load_front(tmp_path).values, front.values)


def test_a_sweep_lists_what_failed(result, tmp_path):
    write_report(Sweep("load", [1, 9], [result, mopf.NotConverged("stalled")]), tmp_path)
    assert column(tmp_path / "sweep.csv", "load") == ["1"]
    assert read_csv(tmp_path / "failures.csv") == [["load", "cause"], ["9", "stalled"]]


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_no_name_becomes_a_formula_wherever_a_spreadsheet_splits(hostile, tmp_path, delimiter):
    write_report(hostile, tmp_path)
    rows = [row for path in tmp_path.glob("*.csv") for row in read_csv(path, delimiter)]
    signed = [cell for row in rows for cell in row if re.match(r"\s*[-+=@]", cell)]
    assert all(re.fullmatch(r"-[\d.]+(e[-+]\d+)?", cell) for cell in signed)
    assert column(tmp_path / "buses.csv", "name")[::2] == ["'=1+1", 'São João, "Sul"']


def test_a_new_report_leaves_no_stale_table_and_all_other_files(front, hostile, tmp_path):
    used, fresh = tmp_path / "used", tmp_path / "fresh"
    write_report(front, used)
    (used / "costs.csv").write_text("mine")
    (used / "front.csv").write_text("edited")
    write_report(hostile, used)
    write_report(hostile, fresh)
    assert snapshot(used) == {**snapshot(fresh), "costs.csv": b"mine", "front.csv": b"edited"}


def test_a_file_of_the_user_in_the_way_is_kept_under_another_name(result, tmp_path):
    for count, text in enumerate(["mine", "mine again"], 1):
        (tmp_path / "buses.csv").write_text(text)
        with pytest.warns(UserWarning, match=f"it is now buses.kept-{count}.csv"):
            write_report(result, tmp_path)
    assert (tmp_path / "buses.kept-1.csv").read_text() == "mine"
    assert (tmp_path / "buses.kept-2.csv").read_text() == "mine again"
    assert len(column(tmp_path / "buses.csv", "bus")) == 30


def test_a_manifest_cannot_remove_a_file_elsewhere(result, tmp_path):
    write_report(result, tmp_path / "a")
    before = snapshot(tmp_path / "a")
    digests = json.loads(before[".mopf-report.json"])
    (tmp_path / "b").mkdir()
    elsewhere = {f"../a/{name}": digest for name, digest in digests.items()}
    (tmp_path / "b" / ".mopf-report.json").write_text(json.dumps(elsewhere))
    write_report(result, tmp_path / "b")
    assert snapshot(tmp_path / "a") == before


def test_an_interrupted_run_leaves_everything_as_it_was(result, hostile, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    write_report(result, tmp_path)
    before = snapshot(tmp_path)
    monkeypatch.setattr(writing, "render", interrupt)
    for folder in (tmp_path, tmp_path / "new" / "out"):
        with pytest.raises(KeyboardInterrupt):
            write_report(hostile, folder)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("failing", [0, 4, 9, 13])
def test_a_locked_file_leaves_the_earlier_report(result, hostile, tmp_path, monkeypatch, failing):
    write_report(result, tmp_path)
    before, moves, replace = snapshot(tmp_path), iter(range(100)), os.replace

    def locked(source, target):
        if next(moves) == failing:
            raise PermissionError(13, "in use", source)
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(PermissionError):
        write_report(hostile, tmp_path)
    assert snapshot(tmp_path) == before


def test_bad_arguments_are_named(result, tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(NotADirectoryError, match="file: this is a file"):
        write_report(result, tmp_path / "file")
    with pytest.raises(TypeError, match="a Front or a Sweep, not a Case"):
        write_report(result.case, tmp_path)
    assert snapshot(tmp_path) == {"file": b"mine"}
