from pathlib import Path

import numpy as np
import pytest

import mopf

STUDY = 'version = 1\ncase = "ieee30"\nsensitivities = ["loss:pd", "pg:linear_cost"]\n'


@pytest.mark.parametrize(
    "line", ["solve ieee30 --sensitivity loss:pd --sensitivity pg:linear-cost", "run study.toml"]
)
def test_they_are_in_the_json_and_the_folder(run, line):
    Path("study.toml").write_text(STUDY)
    result = mopf.solve(mopf.load_case("ieee30"))
    listed = run(f"{line} --json --out out").json["sensitivities"]
    for own, of, to in zip(listed, (mopf.Loss(), "pg"), ("pd", "linear_cost"), strict=True):
        expected = result.sensitivity(of, to)
        assert own["to"] == to and np.allclose(own["values"], expected)
        path = f"out/sensitivity_{own['of']}_to_{to}.csv"
        written = np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8-sig")
        assert np.allclose(written[:, 1:].T, expected)


@pytest.mark.parametrize("of", ["export", "load_factor", "dc_pf", "loading", "'linear(pg={1: 2})'"])
def test_each_shape_is_shown_and_written(run, of):
    ending = run(f"solve ieee30 --sensitivity {of}:pd --out out")
    assert ending.code == 0 and "Sensitivity of" in ending.out
    assert len([*Path("out").glob("sensitivity_*.csv")]) == 1


@pytest.mark.parametrize(
    ("text", "message"), [("loss", "OF:TO"), ("loss:load", "one of pd"), ("los:pd", "loss")]
)
def test_a_slip_is_refused(run, text, message):
    ending = run(f"solve ieee30 --sensitivity {text}")
    assert ending.code == 2 and message in ending.err


def test_a_front_has_none(run):
    Path("study.toml").write_text(STUDY + '[front]\nindices = ["cost", "loss"]')
    assert "for a single solve" in run("run study.toml").err
