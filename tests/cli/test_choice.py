"""`--choose`, and `mopf show` on what was saved."""

import csv
from pathlib import Path

import pytest

import mopf

RELEASE = Path(__file__).parents[1] / "compatibility" / "releases" / "81fd352" / "files"
STUDY = 'version = 1\ncase = "ieee30"\n[front]\nindices = ["cost", "loss"]\npoints = 9\n'


@pytest.fixture(scope="module")
def front():
    return mopf.pareto(mopf.load_case("ieee30"), [mopf.Cost(), mopf.Loss()], points=9)


def loss_of(path):
    return mopf.power_flow(mopf.load_case(path)).value(mopf.Loss())


@pytest.mark.parametrize(
    ("rule", "row"),
    [
        ("knee", lambda front: front.compromise_row("knee")),
        ("utopia", lambda front: front.compromise_row("utopia")),
        ("fuzzy=5,1", lambda front: front.compromise_row("fuzzy", weights=[5, 1])),
        ("worth=1e6", lambda front: 8),
        ("2", lambda front: 1),
    ],
)
def test_the_chosen_point_is_in_every_output(run, front, rule, row):
    row = row(front)
    ending = run(f"pareto ieee30 cost loss --points 9 --choose {rule} --save a.m --out b --json")
    assert ending.json["compromise_row"] == row
    assert ending.json["compromise"]["pg"] == pytest.approx(front.results[row].pg)
    for path in ("a.m", "b/chosen.m"):
        assert loss_of(path) == pytest.approx(front.values[row, 1], abs=1e-3)
    with Path("b/front.csv").open(encoding="utf-8-sig") as file:
        marks = [line["compromise"] for line in csv.DictReader(file)]
    assert marks.count(marks[row]) == 1
    assert mopf.load_front("b").compromise_row() == front.compromise_row()


@pytest.mark.parametrize("method", ["even", "epsilon", "weights", "parameterised"])
def test_the_printed_point_has_its_own_cost(run, method):
    ending = run(f"pareto ieee30 cost loss --points 4 --method {method} --choose 3 --out front")
    printed = ending.out.partition("Point 3 of")[2].partition("cost = ")[2].split()[0]
    assert float(printed) == pytest.approx(mopf.load_front("front").values[2, 0], abs=0.01)


def test_a_saved_front_is_opened_without_a_solve(run, front):
    mopf.report.write_report(front, "saved")
    ending = run("show saved --choose 9 --save a.m --out saved --verbose")
    assert (ending.code, ending.err.split()) == (0, ["wrote", "a.m", "wrote", "saved/report.html"])
    assert "Point 9 of 9" in ending.out
    assert loss_of("a.m") == pytest.approx(front.values[8, 1], abs=1e-3)
    assert run("show saved/front.mopf --out saved --json").json["values"] == front.values.tolist()
    assert not Path("saved/chosen.m").exists()
    assert "mopf show" in run("solve saved").err


@pytest.mark.parametrize("name", ["plain", "secure"])
def test_a_front_of_the_release(run, name):
    expected = mopf.load_front(RELEASE / name).results[1].pg
    ending = run(f"show {RELEASE / name} --choose 2 --out report --json")
    assert ending.json["compromise"]["pg"] == pytest.approx(expected)


def test_a_missing_point_does_not_lose_the_front(run):
    ending = run("pareto ieee30 cost loss --points 3 --choose 4 --save a.m --out front --json")
    assert (ending.code, ending.json["error"]) == (2, "there is no point 4: the front has 3")
    assert len(mopf.load_front("front")) == 3 and not Path("a.m").exists()


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("kne", "did you mean 'knee'"),
        ("0", "numbered from 1"),
        ("worth", "worth=40"),
        ("knee=1,2", "takes no weights"),
        ("fuzzy=1,2,3", "weights"),
    ],
)
def test_a_bad_rule_is_refused_before_the_work(run, rule, message):
    ending = run(f"pareto ieee30 cost loss --choose {rule}")
    assert (ending.code, ending.out) == (2, "") and message in ending.err


def test_a_study_file_chooses_and_the_flag_overrides_it(run, front):
    Path("study.toml").write_text(STUDY + "choose = 2")
    assert run("run study.toml --save a.m --json").json["compromise_row"] == 1
    assert loss_of("a.m") == pytest.approx(front.values[1, 1], abs=1e-3)
    assert run("run study.toml --choose 7 --json").json["compromise_row"] == 6
    Path("study.toml").write_text('version = 1\ncase = "a.m"')
    assert "the case that is being read" in run("run study.toml --save a.m").err
    assert "needs a study with a [front]" in run("run study.toml --choose 1").err


def test_saved_steps(run):
    Path("day.csv").write_text("load_scale\n0.9\n1\n")
    solved = run("solve ieee30 --profiles day.csv --out day --json").json
    assert run("show day --json").json == solved
    assert "is for a front" in run("show day --choose 1").err
    run("pareto ieee30 cost loss --profiles day.csv --points 2 --out days")
    assert "schedule of 2 steps" in run("show days --choose 2 --out again").out
    assert "front of schedules" in run("show days --save a.m").err
