"""`mopf schedule`, `mopf pareto --profiles`, and the same in study files."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import mopf

FLAGS = (
    "--storage bus=5,energy-rating=60,power=20,efficiency=0.95 --ramp-share 0.1 --no-cyclic "
    "--initial-dispatch 1=100 --limit 'each-step(2 <= loss <= 9)'"
)
HEAD = 'version = 1\ncase = "ieee30"\nprofiles = "day.csv"\n'
STUDY = f"""{HEAD}limits = ["each-step(2 <= loss <= 9)"]
[schedule]
cyclic = false
initial_dispatch = {{ 1 = 100 }}
[[storage]]
bus = 5
energy_rating = 60
power = 20
efficiency = 0.95
[ramps]
share = 0.1
"""


@pytest.fixture(autouse=True)
def profiles(run):
    Path("day.csv").write_text("load_scale,hours\n0.8,1\n1,2\n0.9,1\n")


def test_flags_and_keys_state_the_problem_that_python_does(run):
    case = mopf.load_case("ieee30").with_ramps(share=0.1)
    day = mopf.schedule(
        case.with_storage(bus=5, energy_rating=60, power=20, efficiency=0.95),
        mopf.Profiles([0.8, 1, 0.9], hours=[1, 2, 1]),
        subject_to=[mopf.each_step(mopf.Loss().between(2, 9))],
        cyclic=False,
        initial_dispatch={1: 100},
    )
    Path("study.toml").write_text(STUDY)
    for line in (f"schedule ieee30 day.csv {FLAGS}", "run study.toml"):
        document = run(f"{line} --json").json
        assert (document["objective"], document["units"]) == (approx(day.objective), ["$", "MWh"])
        assert [document["pg"][0][0], document["energy"][-1][0]] == approx([120, 0], abs=1e-2)
    Path("study.toml").write_text(f'{STUDY}[front]\nindices = ["cost", "loss"]\npoints = 2')
    for line in (
        f"pareto ieee30 cost loss --points 2 --profiles day.csv {FLAGS}",
        "run study.toml",
    ):
        document = run(f"{line} --json --out front").json
        assert document["values"][0][0] == approx(day.objective, rel=1e-4)
        assert np.shape(document["compromise"]["energy"]) == (3, 1)
        assert mopf.load_front("front").units == ("$", "MWh")


def test_the_bundled_day_from_any_folder(run):
    ending = run("schedule ieee30_solar sunny_day --out day --parquet")
    assert ending.code == 0 and "2025-06-21 23:00" in ending.out and "$/h" not in ending.out
    assert Path("day/storage.csv").exists() and Path("day/parquet/ramps.parquet").exists()


def test_discrete_taps_are_on_their_steps(run):
    taps = np.array(run("schedule ieee30 day.csv --discrete --json").json["tap"])[:, 10] / 0.0125
    assert taps == approx(taps.round())


def test_an_infeasible_day_names_its_steps(run):
    ending = run("schedule ieee30 day.csv --ramp 1 --out day --json")
    assert ending.code == 3 and "step 1, generator" in ending.err and not Path("day").exists()
    assert (1, "ramp_up") in {(x["step"], x["kind"]) for x in ending.json["diagnosis"]["actions"]}


def test_info_and_convert_have_storage_and_ramps(run):
    assert "1 unit: 30.00 MW, holding 30.00 of 120.00 MWh" in run("info ieee30_solar").out
    run("convert ieee30_solar own.m --no-storage --storage bus=3,energy_rating=8,power=2 --ramp 5")
    document = run("info own.m --json").json
    assert (document["storage"]["energy_rating_mwh"], document["ramps"]["mw_per_hour"]) == (8, 35)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("schedule ieee30 cloudy", "neither a file nor a bundled profile (sunny_day)"),
        ("schedule ieee30 day.csv --storage 5", "as in bus=5"),
        ("schedule ieee30 day.csv --storage bus=5,bus=6", "each name once"),
        ("schedule ieee30 day.csv --storage bus=5,powr=1", "did you mean 'power'"),
        ("schedule ieee30 day.csv --storage bus=99,power=1,energy_rating=1", "storage row 1"),
        ("schedule ieee30 day.csv --ramp 1 --ramp-share 1", "not allowed with"),
        ("schedule ieee30 day.csv --limit 'each-step(loss) <= 5'", "expected <=, >= or ="),
        ("schedule ieee30 day.csv --objective 'each-step(loss)'", "round a whole limit"),
        ("pareto ieee30 cost loss --no-cyclic", "--no-cyclic needs --profiles"),
        ("pareto ieee30 cost loss --profiles day.csv --save x.m", "--save is for one point"),
        ("pareto ieee30 cost loss --profiles day.csv --secure", "not built for schedules"),
    ],
)
def test_bad_flags(run, line, message):
    ending = run(line)
    assert ending.code == 2 and message in ending.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('version = 1\ncase = "ieee30"\n[schedule]', "[schedule] needs the steps"),
        (f"{HEAD}[schedule]\n[batch]", "[batch] is for independent steps"),
        (f"{HEAD}[ramps]\nshare = 0.1", "[ramps] needs profiles, with a [schedule]"),
        (f"{HEAD}storage = 5\n[schedule]", "a table for each unit"),
        (f"{HEAD}[schedule]\n[ramps]", "exactly one of"),
    ],
)
def test_bad_studies(run, text, message):
    Path("study.toml").write_text(text)
    ending = run("run study.toml")
    assert ending.code == 2 and message in ending.err
