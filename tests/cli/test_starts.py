"""Several starts, as flags and as keys of a study file."""

import csv
import re
import shutil
from pathlib import Path

import pytest
from distributed import LocalCluster
from pytest import approx

from tests.checks import DATA

OPTIMA = approx([946.5835, 1082.33], rel=1e-5)
FRONT = '[front]\nindices = ["cost", "loss"]\npoints = 3\n'
STEPS = 'profiles = "day.csv"\n'


@pytest.fixture(autouse=True)
def files(run):
    shutil.copy(DATA / "two_optima.m", "two.m")
    Path("day.csv").write_text("load_scale\n1\n")


def study(text):
    Path("study.toml").write_text(f'version = 1\ncase = "two.m"\n{text}')
    return "run study.toml"


def test_the_optima_are_in_json_the_terminal_and_the_report(run):
    document = run("solve two.m --starts 9 --json").json
    optima = document["optima"]
    assert [one["objective"] for one in optima] == OPTIMA
    assert document["objective"] == optima[0]["objective"]
    assert sorted(optima[0]["starts"] + optima[1]["starts"]) == [*range(9)]
    best, other = counts = [one["count"] for one in optima]
    printed = run("solve two.m --starts 9 --out report").out
    assert re.search(
        rf"Optima\n(.*\n){{3}} *946\.58\d* +{best}\n1,082\.33\d* +136 +{other}\n", printed
    )
    with Path("report/optima.csv").open(encoding="utf-8-sig") as file:
        rows = [*csv.DictReader(file)]
    assert [float(row["objective"]) for row in rows] == OPTIMA
    assert [int(row["count"]) for row in rows] == counts


def test_one_start_shows_no_table(run):
    assert "Optima" not in run("solve two.m --out report").out
    assert not Path("report/optima.csv").exists()


def test_flags_and_keys_agree_for_any_workers(run):
    expected = run("solve two.m --starts 12 --seed 3 --workers 1 --json").json
    assert run(study("[solver]\nstarts = 12\nseed = 3\nworkers = 2") + " --json").json == expected
    assert run("solve two.m --starts 12 --json").json["optima"] != expected["optima"]


def test_the_starts_go_to_a_dask_cluster(run):
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with LocalCluster(n_workers=1, processes=False, **local) as cluster:
        ending = run(f"solve two.m --starts 12 --scheduler {cluster.scheduler_address} --json")
        assert cluster.workers[0].state.executed_count == 11
    assert ending.json == run("solve two.m --starts 12 --json").json and not ending.err


def test_a_front_takes_starts(run):
    values = run("pareto two.m cost loss --points 3 --starts 9 --seed 1 --json").json["values"]
    assert values[0][0] == approx(946.5835, rel=1e-5)
    assert run(study(f"{FRONT}[solver]\nstarts = 9\nseed = 1") + " --json").json["values"] == values


def test_a_sweep_takes_starts_at_each_value(run):
    line = study('[solver]\nstarts = "$n"\n[sweep]\nparameter = "n"\nvalues = [9, 1]')
    results = run(f"{line} --json --out report").json["results"]
    assert [result["objective"] for result in results] == OPTIMA
    assert len(Path("report/optima.csv").read_text(encoding="utf-8").splitlines()) == 3


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve two.m --starts 0", "starts must be a count from 1"),
        ("solve two.m --starts 2.5", "--starts"),
        ("pareto two.m cost loss --starts 2 --seed -1", "seed must be"),
        ("solve two.m --seed 1", "--seed needs --starts"),
        ("pareto two.m cost loss --seed 0", "--seed needs --starts"),
        ("solve two.m --workers 2", "--workers needs --profiles or --starts"),
        ("solve two.m --profiles day.csv --starts 2", "--starts is for a single solve"),
        ("solve two.m --profiles day.csv --starts 0", "--starts is for a single solve"),
        ("schedule two.m day.csv --starts 2", "--starts"),
    ],
)
def test_a_flag_that_cannot_be_followed_is_named(run, line, cause):
    ending = run(line)
    assert ending.code == 2 and cause in ending.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[solver]\nstarts = 0", "[solver]: starts must be a count from 1"),
        ("[solver]\nstarts = 2\nseed = -1", "solver.seed"),
        ("[solver]\nseed = 1", "solver.seed needs solver.starts"),
        ("[solver]\nworkers = 1", "solver.workers needs solver.starts"),
        (f"{FRONT}[solver]\nstarts = 2\nworkers = 1", "solver.workers is for a single solve"),
        (f"{STEPS}[solver]\nstarts = 2", "not for a batch"),
        (f"{STEPS}[schedule]\n[solver]\nstarts = 2", "not for a [schedule]"),
    ],
)
def test_a_key_that_cannot_be_followed_is_named(run, text, cause):
    ending = run(study(text))
    assert ending.code == 2 and cause in " ".join(ending.err.split())
