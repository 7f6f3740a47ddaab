"""`mopf contingencies`."""

import csv
from pathlib import Path

import pytest

import mopf


def test_it_prints_and_writes_the_analysis_of_the_optimum(run):
    expected = mopf.contingency_analysis(
        mopf.solve(mopf.load_case("ieee30")), mopf.Security("all", [2])
    )
    ending = run("contingencies ieee30 --optimum --generators 2 --json --out found")
    assert (ending.code, len(ending.json["outages"])) == (0, 39)
    values = [one.value for one in expected.violations]
    assert [one["value"] for one in ending.json["violations"]] == pytest.approx(values)
    with Path("found/violations.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["value"]) for row in csv.DictReader(file)] == pytest.approx(values)
    assert {"report.html", "contingencies.csv"} <= {path.name for path in Path("found").iterdir()}


def test_an_outage_without_a_power_flow_is_a_finding(run):
    ending = run("contingencies ieee57 --branches 40-44,48")
    assert ending.code == 0
    assert "Not converged   branch 48 (35-36)" in ending.out


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--free taps=0.9:1.1", 2, "--free needs --optimum"),
        ("--reserve-requirement 9", 2, "need --optimum"),
        ("--branches 13", 2, "splits"),
        ("--load-scale 9", 4, "did not converge"),
    ],
)
def test_failures(run, flags, code, message):
    ending = run(f"contingencies ieee30 {flags}")
    assert ending.code == code
    assert message in ending.err


@pytest.mark.parametrize(("key", "flag"), [("", ""), ("optimum = true", "--optimum")])
def test_a_study_file_gives_what_the_command_gives(run, key, flag):
    study = f'version = 1\ncase = "ieee30"\n[contingencies]\ngenerators = [2]\n{key}'
    Path("study.toml").write_text(study)
    expected = run(f"contingencies ieee30 --generators 2 {flag} --json").json
    assert expected["violations"] and run("run study.toml --json").json == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('objective = "loss"', "objective needs optimum = true"),
        ("[security]", "security needs optimum = true"),
        ("[front]", "[contingencies] or [front], not both"),
    ],
)
def test_what_a_study_of_contingencies_refuses(run, text, message):
    Path("study.toml").write_text(f'version = 1\ncase = "ieee30"\n{text}\n[contingencies]')
    ending = run("run study.toml")
    assert ending.code == 2 and message in ending.err
