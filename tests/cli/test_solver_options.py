"""The time limit and the ordering, as flags and as keys of a study file."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from mopf.opf.options import Options
from mopf.study_files import studies

START = 'version = 1\ncase = "ieee30"\n'
FRONT = '[front]\nindices = ["cost", "loss"]\npoints = 3\n'
SWEEP = '[changes]\nload_scale = "$s"\n[sweep]\nparameter = "s"\nvalues = [0.8, 0.9, 1, 1.1]\n'
COMMANDS = ["solve ieee30", "pareto ieee30 cost loss --points 3"]


def write(text):
    Path("study.toml").write_text(START + text)


@pytest.mark.parametrize(
    "line", [*COMMANDS, "diagnose ieee30", "power-flow ieee30", "run study.toml"]
)
def test_every_command_that_solves_has_a_time_limit(run, line):
    write("")
    ending = run(f"{line} --time-limit 0 --json")
    assert (ending.code, ending.json["status"]) == (4, "not-converged")
    assert ending.json["solver_status"] == "out-of-time" and "the time ran out" in ending.err
    assert run(f"{line} --time-limit 1e4").code == 0


@pytest.mark.parametrize("flag", ["--time-limit=-1", "--time-limit=nan", "--ordering=metis"])
def test_a_bad_flag_is_named(run, flag):
    ending = run(f"solve ieee30 {flag}")
    assert ending.code == 2 and flag.partition("=")[0] in ending.err


@pytest.mark.parametrize("line", ["time_limit = -1", 'time_limit = "1 h"', 'ordering = "metis"'])
def test_a_bad_key_is_named(run, line):
    write(f"[solver]\n{line}")
    ending = run("run study.toml")
    assert ending.code == 2 and f"solver.{line.split()[0]}" in ending.err


def test_a_failure_says_why_the_solver_stopped(run):
    document = run("solve ieee30 --max-iterations 2 --json").json
    assert (document["status"], document["solver_status"]) == ("not-converged", "out-of-iterations")


@pytest.mark.parametrize("kind", ["", FRONT, SWEEP], ids=["solve", "front", "sweep"])
def test_the_flag_replaces_the_time_limit_of_a_file(run, kind):
    write(f"{kind}[solver]\ntime_limit = 0")
    ending = run("run study.toml")
    assert ending.code == 4 and "the time ran out" in ending.err
    assert run("run study.toml --time-limit 1e4").code == 0


@pytest.mark.parametrize(
    "line", [*(f"{line} --ordering minimum-fill" for line in COMMANDS), "run study.toml"]
)
def test_the_ordering_reaches_the_solver(run, monkeypatch, line):
    write('[solver]\nordering = "minimum-fill"')
    seen = set()
    monkeypatch.setattr(Options, "__post_init__", lambda options: seen.add(options.ordering))
    assert run(line).code == 0 and seen == {"minimum-fill"}


@pytest.mark.parametrize("third", [1000 - 1e-9, 2000], ids=["in a solve", "between solves"])
def test_a_sweep_has_one_time_limit_and_keeps_its_finished_values(run, monkeypatch, third):
    write(SWEEP)
    whole = run("run study.toml --json").json["results"]
    clock = iter([0, 0, 500, third, 3000])
    monkeypatch.setattr(studies, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    ending = run("run study.toml --time-limit 1000 --json --out report")
    results = ending.json["results"]
    assert ending.code == 0 and results[:2] == whole[:2]
    assert [result["solver_status"] for result in results[2:]] == ["out-of-time"] * 2
    assert all("time limit 1000 s" in result["error"] for result in results[2:])
    assert "2 of 4 values" in ending.err and Path("report/report.html").exists()
