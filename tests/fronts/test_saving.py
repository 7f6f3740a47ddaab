import dataclasses
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest

import mopf
from tests.fronts.toys import BOWLS, FOUR_BUS, Polynomial, outputs

VERSION_1 = Path(__file__).parent / "data" / "version-1"


def make_front():
    """The fixture of version 1 is this front, and is never made again."""
    extras = {"note": "kept", "table": np.eye(2), "cells": np.array([["a", 1.5]], dtype=object)}
    case = FOUR_BUS.replace(bus_name=("São João", "b", "c", "d"), extras=extras)
    limits = [
        mopf.Cost() + 2 * mopf.Loss() <= 1e5,
        mopf.SoftLimit(mopf.VoltageDeviation([1, 1, 1, 1.01], buses="load"), 1, rho_min=1),
        Polynomial(0, 1) >= 60,
    ]
    return mopf.pareto(case, BOWLS, points=3, subject_to=limits)


@pytest.fixture(scope="module")
def front():
    failures = (mopf.Failure("infeasible", "the moon"),)
    return dataclasses.replace(make_front(), failures=failures, message="a note")


def assert_equal(loaded, original, point):
    if isinstance(original, mopf.Index):
        assert (loaded.name, loaded.unit) == (original.name, original.unit)
        assert point.value(loaded) == point.value(original)
    elif dataclasses.is_dataclass(original):
        assert type(loaded) is type(original)
        for field in dataclasses.fields(original):
            assert_equal(getattr(loaded, field.name), getattr(original, field.name), point)
    elif isinstance(original, tuple):
        for pair in zip(loaded, original, strict=True):
            assert_equal(*pair, point)
    else:
        np.testing.assert_equal(loaded, original)


def test_all_of_a_front_comes_back(front, tmp_path):
    front.save(tmp_path / "new" / "front")
    loaded = mopf.load_front(tmp_path / "new" / "front")
    assert_equal(loaded, front, front.results[1])
    assert loaded.results[0].case is loaded.case
    assert loaded.results[0].limits[1].limit is loaded.subject_to[1]
    assert isinstance(loaded.subject_to[1].index, mopf.VoltageDeviation)


def test_a_loaded_front_can_be_solved_and_saved_again(front, tmp_path):
    front.save(tmp_path)
    loaded = mopf.load_front(tmp_path)
    again = mopf.pareto(loaded.case, loaded.indices, points=3, subject_to=loaded.subject_to)
    assert np.array_equal(again.values, front.values)
    result = mopf.solve(loaded.case, loaded.indices[1], start=loaded.compromise())
    assert result.pg[0] == pytest.approx(150, abs=0.01)
    again.save(tmp_path)
    assert mopf.load_front(tmp_path).message == ""


def test_version_1_still_opens():
    front = mopf.load_front(VERSION_1)
    assert outputs(front)[[0, 2]] == pytest.approx([60, 150], abs=0.02)
    assert front.values[:, 1] == pytest.approx(3 * (outputs(front) - 150) ** 2)
    assert front.results[1].value(front.indices[1]) == pytest.approx(front.values[1, 1])
    assert front.case.bus_name[0] == "São João" and front.subject_to[1].rho_max == np.inf


def test_a_field_of_the_case_that_is_not_data_is_left_out(tmp_path):
    front = mopf.pareto(FOUR_BUS.replace(extras={"hook": print}), BOWLS, points=2)
    with pytest.warns(mopf.CaseWarning, match="'hook'"):
        front.save(tmp_path)
    assert mopf.load_front(tmp_path).case.extras == {}


def test_other_files_are_never_overwritten(front, tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    with pytest.raises(mopf.CaseError, match="has files but no saved front"):
        front.save(tmp_path)
    with pytest.raises(mopf.CaseError, match="this is a file"):
        front.save(tmp_path / "thesis.tex")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["years of work"]


def test_a_failed_save_changes_nothing(front, tmp_path, monkeypatch):
    def no_space(*_):
        raise OSError(28, "No space left on device")

    front.save(tmp_path / "old")
    monkeypatch.setattr(os, "fsync", no_space)
    for folder in ("old", "new/deep"):
        with pytest.raises(OSError, match="No space"):
            dataclasses.replace(front, message="changed").save(tmp_path / folder)
    assert [path.name for path in tmp_path.rglob("*")] == ["old", "front.mopf"]
    assert mopf.load_front(tmp_path / "old").message == "a note"


def test_what_is_no_front(tmp_path):
    with pytest.raises(mopf.CaseError, match="missing: no such folder"):
        mopf.load_front(tmp_path / "missing")
    with pytest.raises(mopf.CaseError, match="not a saved front"):
        mopf.load_front(tmp_path)
    with pytest.raises(mopf.CaseError, match="must be a path"):
        mopf.load_front(None)


def test_damage_is_noticed_wherever_it_is(tmp_path):
    data, expected = (VERSION_1 / "front.mopf").read_bytes(), mopf.load_front(VERSION_1)
    for place in [*range(0, len(data), 199), *range(len(data) - 140, len(data), 3)]:
        flipped = data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :]
        for damaged in (data[:place], flipped):
            (tmp_path / "front.mopf").write_bytes(damaged)
            try:
                loaded = mopf.load_front(tmp_path)
            except mopf.CaseError as error:
                assert str(tmp_path) in str(error)
            else:
                assert_equal(loaded, expected, expected.results[0])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda data: data.update(version=99), "version 99 .* upgrade mopf"),
        (lambda data: data.update(format="other"), "not a saved front"),
        (lambda data: data["objects"].insert(0, ["Popen", {"args": "true"}]), "damaged"),
        (lambda data: data["objects"][-1][1]["results"]["tuple"].pop(), "do not fit"),
        (lambda data: data["objects"][-1][1].update(values={"array": ["O", [1], 0]}), "damaged"),
    ],
)
def test_an_edited_file(tmp_path, edit, message):
    with zipfile.ZipFile(VERSION_1 / "front.mopf") as archive:
        structure, arrays = json.loads(archive.read("front.json")), archive.read("arrays.bin")
    edit(structure)
    with zipfile.ZipFile(tmp_path / "front.mopf", "w") as archive:
        archive.writestr("front.json", json.dumps(structure))
        archive.writestr("arrays.bin", arrays)
    with pytest.raises(mopf.CaseError, match=message):
        mopf.load_front(tmp_path)
