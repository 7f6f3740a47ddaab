"""`mopf solve --profiles`, and study files with profiles."""

from contextlib import contextmanager
from pathlib import Path

import pytest
from dask.distributed import LocalCluster

import mopf

SOLVE = "solve ieee30 --profiles day.csv"


def write_day(levels, path="day.csv"):
    rows = (f"2025-06-01 {hour:02}:00,{level}\n" for hour, level in enumerate(levels))
    Path(path).write_text("time,load_scale\n" + "".join(rows))


def test_a_failed_step_is_listed_and_the_rest_is_written(run):
    write_day([1, 1.6])
    ending = run(f"{SOLVE} --out day --parquet")
    assert ending.code == 3 and "1 of 2 steps failed" in ending.err
    assert "800.41" in ending.out and "1  2025-06-01 01:00" in ending.out
    assert Path("day/report.html").exists() and Path("day/parquet/buses.parquet").exists()
    document = run(f"{SOLVE} --json").json
    assert document["steps"]["objective"] == [pytest.approx(800.41, abs=0.01), None]
    assert [(x["step"], x["status"]) for x in document["failures"]] == [(1, "infeasible")]


def test_the_same_command_goes_on_after_ctrl_c_and_the_time_limit(run, monkeypatch):
    write_day([0.9] * 24)
    seen = []

    @contextmanager
    def bar(_):
        def report(done, total):
            seen.append(done)
            if done and sum(map(bool, seen)) == 1:
                raise KeyboardInterrupt

        yield report

    monkeypatch.setattr("mopf.cli.commands.progress_bar", bar)
    line = f"{SOLVE} --out day --workers 1 --json"
    late = run(f"{line} --time-limit 1e-9")
    assert late.code == 4 and "the same command goes on" in late.err
    cut = run(line)
    assert cut.code == 130 and cut.json["solved"] >= 12 and Path("day/steps.csv").exists()
    before = len(seen)
    again = run(line)
    assert (again.code, again.json["solved"]) == (0, 24) and seen[before] >= 12
    other = run(f"{line} --objective loss")
    assert other.code == 2 and "differs in its objective" in other.err


def test_a_study_finds_its_profiles_beside_it(run):
    Path("in").mkdir()
    write_day([1], "in/day.csv")
    text = 'version = 1\ncase = "ieee30"\nprofiles = "day.csv"\nlimits = ["loss <= 8"]\n'
    Path("in/study.toml").write_text(text)
    expected = mopf.solve(mopf.load_case("ieee30"), subject_to=[mopf.Loss() <= 8]).objective
    assert run("run in/study.toml --json").json["steps"]["objective"] == [pytest.approx(expected)]
    Path("in/study.toml").write_text(text + '[front]\nindices = ["cost", "loss"]\npoints = 2')
    assert "schedules" in run("run in/study.toml").out


def test_a_cluster_gives_what_threads_give(run):
    write_day([0.9, 1])
    options = {"processes": False, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(n_workers=1, protocol="tcp", **options) as cluster:
        found = run(f"{SOLVE} --json --scheduler {cluster.scheduler_address}").json
    assert found["solved"] == 2 and found == run(f"{SOLVE} --json").json


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve ieee30 --workers 2", "--workers needs --profiles"),
        (f"{SOLVE} --save x.m", "--save is for a single solve"),
        (f"{SOLVE} --parquet", "--parquet needs --out"),
        (SOLVE, "day.csv: no such file"),
    ],
)
def test_misuse(run, line, message):
    ending = run(line)
    assert ending.code == 2 and message in ending.err
