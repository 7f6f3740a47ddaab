"""Every example runs, and prints what Ipopt finds on an independent model or what was printed."""

import re
import runpy
from pathlib import Path

import pytest

import mopf
from mopf.cli import main

EXAMPLES = Path(__file__).parents[1] / "examples"
SHARED = {"dissertation.py", "README.md", "__pycache__"}

EXPECTED = {
    "demo.py": [r"0\.02981\d +0\.029730", r"0\.05663\d +0\.056628 +165,711\.\d", r"12\.480[23]"],
    "chapter_5.py": [r"0\.05532\d +0\.055319 +1263\.58 +1263\.58 +213\.97", r"0\.03369 +0\.03369"],
    "appendix_d.py": [r"1802\.64", r"7\.732\de-05 +7\.7321e-05", r"9\.549\de-03 +9\.5496e-03"],
    "diagnosis.py": [r"branch 37 \(27-29\): raise the rating from 16 to", "MW at bus 30"],
    "hourly_loop.py": [r"10 +283\.4 +800\.41"],
    "solar_day.py": [r"13,93\d \$ with the battery", r"\n  12 +108\.0 "],
    "spinning_reserve.py": [r" 973,43\d ", r"\n +4,458 .* 238\n"],
    "cost_emission_front.toml": [r"800\.41", r"0\.20481"],
    "reactive_planning.toml": [r"var-addition = 11\.530", r"\n 31 .*\n 32 .*\n 33 .*\n 34 "],
    "secure_dispatch.toml": [r"cost = 808\.44", r"Cannot be survived +branch 36"],
    "weight_sweep.toml": ["8 of 8 values solved", r"144,01\d"],
}


def test_no_example_is_left_out():
    assert {path.name for path in EXAMPLES.iterdir()} - SHARED == set(EXPECTED)


def test_the_one_row_of_table_5_9_that_differs_is_better_than_printed():
    """At wP = wQ = 1. The printed point's tap deviation is unknown, and counted as 0."""
    limits = [
        mopf.SoftLimit(mopf.ActiveDeviation(0), 1, 100, 0.01),
        mopf.SoftLimit(mopf.ReactiveDeviation("midrange"), 1, 100, 1.3),
    ]
    objective = mopf.VoltageDeviation() + mopf.TapDeviation()
    result = mopf.solve(mopf.load_case("ieee57"), objective, subject_to=limits)
    assert result.objective < 0.031898 + 12.638316 + 2.338133


@pytest.mark.parametrize("name", EXPECTED)
def test_example(name, capsys, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.setattr("sys.argv", [name])
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    if name.endswith(".toml"):
        assert main(["run", str(EXAMPLES / name)]) == 0
    else:
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    out, err = capsys.readouterr()
    assert err == ""
    for pattern in EXPECTED[name]:
        assert re.search(pattern, out), out
