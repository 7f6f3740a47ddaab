"""Flags and study files give what the same calls give in Python, and every output shows it."""

import csv
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import mopf
from mopf.case.columns import CAPABILITY
from mopf.tables import table_of

FLAGS = (
    "--reserve-zone 1,2 --reserve-zone 3-6 --reserve-requirement 60,40 --reserve-cost 2 "
    "--reserve-quantity 1=30 --interface '7=1,(1,3)' --interface-limit 7=:150"
)
START = 'version = 1\ncase = "ieee30"\n'
STUDY = """
[reserves]
zones = [[1, 2], [3, 4, 5, 6]]
requirement = [60, 40]
cost = 2
quantity = { 1 = 30 }
[interfaces]
branches = { 7 = [1, [1, 3]] }
limits = { 7 = [-inf, 150] }
"""


def constrained(case, on=True):
    case = case.with_reserves([[1, 2], [3, 4, 5, 6]], [60, 40], cost=2, quantity={1: 30}, on=on)
    return case.with_interfaces({7: [1, 2]}, limits={7: (None, 150)}, on=on)


def with_curve_and_row(case, least=0.3):
    """Generator 2 has a curve, and generator 3 gives at least `least` per unit."""
    gen, row = case.gen.copy(), np.zeros((1, 72))
    gen[1, CAPABILITY], row[0, 62] = [20, 80, -20, 10, -10, 0], 1
    return case.replace(gen=gen, extras={**case.extras, "A": row, "l": [least], "u": [np.inf]})


@pytest.fixture(scope="module")
def ieee30():
    return mopf.load_case("ieee30")


def read(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_flags_study_files_and_switches_state_the_same_problem(run, ieee30):
    expected = mopf.solve(constrained(ieee30))
    Path("study.toml").write_text(START + STUDY)
    Path("own.toml").write_text('version = 1\ncase = "off.m"\n[reserves]\n[interfaces]\n')
    constrained(ieee30, on=False).save("off.m")
    switched = "solve off.m --reserves --interfaces"
    for line in (f"solve ieee30 {FLAGS}", "run study.toml", switched, "run own.toml"):
        ending = run(f"{line} --json")
        assert ending.err == "" and ending.json["objective"] == approx(expected.objective)
    (interface,), zones = ending.json["interfaces"], ending.json["reserve_zones"]
    assert (interface["interface"], interface["flow_min"], interface["flow_max"]) == (7, None, 150)
    assert interface["flow"] == approx(sum(ending.json["pf"][:2]))
    assert [zone["reserve"] for zone in zones] == approx([60, 40], abs=1e-3)
    assert ending.json["reserve_price"][5] == approx(2, abs=1e-3)
    assert "--reserves" in run("solve off.m").err
    run(f"convert ieee30 on.m {FLAGS}")
    plain = run("solve on.m --no-reserves --no-interfaces --json").json
    assert plain["objective"] == approx(mopf.solve(ieee30).objective)


def test_every_kind_shows_in_the_terminal_and_in_the_report(run, ieee30):
    with_curve_and_row(constrained(ieee30)).save("all.m")
    out = run("solve all.m --limit '1 <= loss <= 20' --out report").out
    for words in ("between 1 and 20", "on curve", "row 1 of A", "reserve zone 2", "interface 7"):
        assert words in out
    kinds = {row["kind"]: row for row in read("report/binding_limits.csv")}
    assert {"capability_max", "linear_min", "requirement_min", "interface_max"} <= {*kinds}
    assert kinds["capability_max"]["from_bus"] == kinds["interface_max"]["from_bus"] == ""
    unit, (limit,) = read("report/generators.csv")[1], read("report/index_limits.csv")
    on_line = 10 - (float(unit["pg [MW]"]) - 20) / 6
    assert float(unit["capability_max [Mvar]"]) == approx(on_line)
    assert (limit["value_min"], limit["value_max"]) == ("1", "20")
    assert float(read("report/linear_rows.csv")[0]["value"]) == approx(0.3, abs=1e-5)
    assert run("pareto all.m cost reserve --points 3 --out front").code == 0
    assert len(read("front/reserve_zones.csv")) == 2 * len(read("front/front.csv"))


def test_reserve_columns_are_blank_unless_reserve_is_modelled(ieee30):
    assert np.isnan(table_of(mopf.solve(ieee30), "generators")["reserve"]).all()
    units = table_of(mopf.solve(ieee30, subject_to=[mopf.Reserve() >= 50]), "generators")
    assert units["reserve"].sum() >= 50 - 1e-4 and np.isnan(units["reserve_price"]).all()


def test_info_power_flow_and_diagnose(run, ieee30):
    with_curve_and_row(constrained(ieee30, on=False), least=0.9).save("all.m")
    found = run("info all.m --interfaces --json").json["operating_constraints"]
    counts = [(own["count"], own["on"]) for own in found.values()]
    assert counts == [(1, True), (1, True), (2, False), (1, True)]
    assert "2, off: use --reserves" in run("info all.m").out
    exceeded = run("power-flow all.m --interface-limit 7=0:10").out.partition("Limits exceeded")[2]
    assert "interface 7" in exceeded and "row 1 of A" in exceeded
    assert "row 1 of A: lower the minimum value from 0.9" in run("diagnose all.m").out
    squeezed = "--interface-limit 7=0:10 --reserve-requirement 90,95"
    assert "minimum reserve from 95 to 0 MW" in run(f"diagnose all.m {squeezed}").out


def test_a_faulty_constraint_stops_only_a_solve(run, ieee30):
    ieee30.replace(extras={"A": np.ones((1, 3)), "l": [0], "u": [1]}).save("bad.m")
    assert "faulty" in run("info bad.m").out
    assert [run(f"{name} bad.m --json").code for name in ("power-flow", "solve")] == [0, 2]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("--reserves", "--reserve-requirement"),
        ("--interfaces", "--interface-limit"),
        ("--reserve-requirement lots", "expected a number"),
        ("--reserve-requirement 1e4", "above the"),
        ("--reserve-zone 9 --reserve-requirement 1", "reserve zone 1"),
        ("--interface 1=6-9", "(6,9)"),
        ("--interface 1=2 --interface 1=3", "twice"),
        ("--interface 1=2 --interface-limit 1=5", "NUMBER=MIN:MAX"),
        ("--objective 'reserve(1)'", "--reserves"),
        ("[reserves]\nzones = [1, 2]", "reserves.zones: expected a list of generators for each"),
        ("[interfaces]\nlimits = [1, 2]", "a table by interface number"),
    ],
)
def test_bad_input_is_named(run, given, cause):
    Path("study.toml").write_text(START + given)
    ending = run("run study.toml" if given.startswith("[") else f"solve ieee30 {given}")
    assert ending.code == 2 and cause in " ".join(ending.err.split())
