"""Expected optima are Ipopt's, on an independent model of the same problems."""

import re
import socket
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import mopf
from mopf.expressions.catalogue import INDICES

PC = "[0, 0, 500, 0, 276.8, 0, 500]"


@pytest.mark.parametrize(
    ("arguments", "objective"),
    [
        ("ieee57", 144014.20),
        ("ieee57 --objective loss", 12.480253),
        ("ieee57 --objective loadability", 1.3198764),
        ("ieee57 --objective reactive-deviation", 213.88619),
        ("ieee57 --objective 'active-deviation(minimum, weights=capacity, norm=2)'", 813.22181),
        ("ieee57 --objective load-shed --load-scale 1.5", 8.964442),
        ("ieee30 --objective 'cost + 40 * loss'", 1040.1101),
        (
            "ieee30 --limit loss<=6.5929 --limit 'voltage-deviation(norm=1, buses=load) <= 0.1588'",
            817.6611,
        ),
        ("ieee30 --discrete", 800.4134),
        ("ieee30 --secure --redispatch 0.1 --branches 1-12,14,15,17-33,35,37-41", 808.43932),
    ],
)
def test_solve_reaches_the_optimum(run, arguments, objective):
    ending = run(f"solve {arguments} --json")
    assert (ending.code, ending.err, ending.json["status"]) == (0, "", "done")
    assert ending.json["objective"] == approx(objective, rel=1e-5)


@pytest.mark.parametrize("name", INDICES)
def test_every_index_works_by_its_bare_name_or_says_what_it_lacks(run, name):
    lacks = {"interchange-deviation": "needs its schedule", "reactive-cost": "give coefficients"}
    lacks |= {"interface-flow": "needs its branches", "linear": "needs its coefficients"}
    ending = run(f"solve ieee30 --objective {name}")
    if name in lacks:
        assert ending.code == 2 and lacks[name] in ending.err
    else:
        assert ending.code == 0 and f"imised      {name} = " in ending.out


def test_json_has_the_fields_of_a_result(run):
    document = run("solve ieee57 --limit 'loss <= 15' --json").json
    for names, rows in [("vm va shunt lmp lmp_q", 57), ("pg qg", 7), ("tap shift pf qf pt qt", 80)]:
        assert {len(document[name]) for name in names.split()} == {rows}
    assert sum(document["pf"]) + sum(document["pt"]) == approx(15, abs=1e-3)
    assert document["limits"][0]["multiplier"] == approx(2425.6, rel=1e-3)
    assert dict(zip(document["indices"], document["values"], strict=True)) == approx(
        {"cost": 154652.97, "loss": 15}, rel=1e-5
    )


def test_a_soft_limit_has_its_rho(run):
    limit = f"soft-limit(active-deviation({PC}), weight=10, scale=100, rho_min=1e-3)"
    document = run(f"solve ieee57 --objective voltage-deviation --limit '{limit}' --json").json
    assert document["objective"] == approx(0.03691690, rel=1e-5)
    assert document["limits"][0]["rho"] == approx(1e-3, rel=1e-3)


def test_controls_are_freed_and_held(run):
    flags = "--free taps=1.01:1.02 --free shifts@3=-2:-1 --hold shunts"
    document = run(f"solve ieee30 {flags} --json").json
    assert [document["tap"][row - 1] for row in (11, 12, 15, 36)] == approx([1.015] * 4, abs=0.0051)
    assert document["shift"][2] == approx(-1.5, abs=0.501) and not any(document["shunt"])
    document = run("solve ieee57 --objective loss --hold active-power --json").json
    assert document["pg"][1:] == approx([0, 40, 0, 450, 0, 310], abs=1e-4)


def test_the_flow_limit_reaches_the_case(run):
    run("convert ieee30 current.m --flow-limit current")
    assert mopf.load_case("current.m").flow_limit == "current"


def test_costs_come_from_a_csv_file(run):
    mopf.load_case("four_bus").replace(gencost=[]).save("bare.m")
    assert "attach costs with --costs FILE.csv" in run("solve bare.m").err
    Path("costs.csv").write_text("generator;linear\n1;2,5\n2;4\n")
    # The lines have no resistance: the dear unit stays at 10 MW and the other serves 240.
    assert run("solve bare.m --costs costs.csv --json").json["objective"] == approx(640, rel=1e-5)


def test_a_saved_optimum_is_a_converged_power_flow(run):
    optimum = run("solve ieee30 --save best.m --out results --json")
    assert optimum.err.splitlines() == ["wrote best.m", f"wrote {Path('results/report.html')}"]
    assert run("power-flow best.m --json").json["vm"] == approx(optimum.json["vm"], abs=1e-5)


def test_power_flow_lists_the_limits_exceeded(run):
    out = run("power-flow ieee57").out
    assert re.search(r"bus 31 +voltage +0\.936\d +0\.9500", out)


def test_info(run):
    document = run("info ieee57 --json").json
    assert [document[key] for key in ("buses", "generators", "branches")] == [57, 7, 80]
    assert document["load_mw"] == approx(1250.8)
    lacking = {"emission", "interchange-deviation", "interface-flow", "linear", "reactive-cost"}
    assert set(document["indices_lacking_data"]) == lacking
    assert "15 taps" in run("info ieee57").out


@pytest.mark.parametrize(("lost", "islands"), [([], 1), ([3], 2), ([1, 2, 3, 4], 4)])
def test_info_counts_islands(run, lost, islands):
    mopf.load_case("four_bus").with_outage(lost).save("split.m")
    assert run("info split.m --json").json["islands"] == islands


def test_diagnose_saves_a_case_that_solves(run):
    assert run("diagnose ieee30").code == 0
    ending = run("diagnose ieee30 --load-scale 1.6 --save relaxed.m")
    assert ending.code == 3 and "453.44 MW of load against 435 MW of capacity" in ending.out
    assert run("solve relaxed.m").code == 0


@pytest.mark.parametrize("method", ["even", "epsilon", "weights", "parameterised"])
def test_pareto_has_both_ends(run, method):
    document = run(f"pareto ieee30 cost --points 6 loss --method {method} --json").json
    assert document["indices"] == ["cost", "loss"]
    assert np.min(document["values"], axis=0) == approx([800.4111, 3.0838827], rel=1e-5)


def test_a_front_is_drawn_and_written(run):
    ending = run("pareto ieee30 cost loss emission --points 20 --workers 1 --out front")
    assert ending.code == 0 and "compromise" in ending.out and len(ending.out.splitlines()) < 50
    assert Path("front/report.html").stat().st_size


def test_a_secure_front_costs_no_less(run):
    flags = "--secure --branches 1,2 --redispatch 0.1 --points 3 --json"
    document = run(f"pareto ieee30 cost loss {flags}").json
    assert document["values"][0][0] > 800.5
    assert [outage["row"] for outage in document["compromise"]["security"]["secured"]] == [1, 2]


def test_a_front_on_a_dask_cluster(run):
    from dask.distributed import LocalCluster

    settings = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **settings) as cluster:
        ending = run(
            f"pareto ieee30 cost loss --points 4 --json --scheduler {cluster.scheduler_address}"
        )
        assert cluster.scheduler.n_tasks
    assert np.min(ending.json["values"], axis=0) == approx([800.4111, 3.0838827], rel=1e-5)


def test_a_scheduler_that_does_not_answer(run):
    import dask

    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "50ms"}):
        deaf.bind(("127.0.0.1", 0))
        ending = run(f"pareto ieee30 cost loss --scheduler 127.0.0.1:{deaf.getsockname()[1]}")
    assert ending.code == 2 and "cannot reach a Dask scheduler" in ending.err


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("solve ieee30 --load-scale 3", 3, "850.2 MW of load against 435 MW"),
        ("solve ieee57 --limit loss<=5", 3, "the best value that can be reached is 12.480"),
        ("solve ieee30 --secure --branches 36", 3, "--skip-unsurvivable"),
        ("solve ieee57 --max-iterations 2", 4, "iteration limit"),
        ("pareto ieee57 cost loss --max-iterations 2", 4, "iteration limit"),
        ("power-flow ieee30 --load-scale 10", 4, "did not converge"),
        ("solve nowhere.m", 2, "neither a file nor a bundled case"),
        ("solve", 2, "required: CASE"),
        ("solv ieee57", 2, "did you mean 'solve'"),
        ("solve ieee57 --objetive loss", 2, "did you mean '--objective'"),
        ("solve ieee57 --objective cost + loss", 2, "goes in quotes"),
        ("solve ieee57 --tol 0", 2, "positive"),
        ("solve ieee57 --load-scale nan", 2, "--load-scale"),
        ("solve ieee57 --load-scale -1", 2, "--load-scale"),
        ("solve ieee57 --linear-solver lu", 2, "--linear-solver"),
        ("solve ieee57 --free tap=0.9:1.1", 2, "did you mean 'taps'"),
        ("solve ieee57 --free taps=0.9", 2, "expected taps=MIN:MAX"),
        ("solve ieee57 --free taps=1.1:0.9", 2, "taps goes from 1.1 down to 0.9"),
        ("solve ieee57 --free taps=0.9:1.1 --hold taps", 2, "both freed and held"),
        ("solve four_bus --free shifts=-9:9", 2, "as in --free shifts@ROW=MIN:MAX"),
        ("solve four_bus --objective tap-deviation", 2, "--free taps="),
        ("solve ieee57 --redispatch 0", 2, "--redispatch needs --secure"),
        ("solve ieee57 --secure --branches 9-1", 2, "--branches"),
        ("pareto ieee57 cost", 2, "2 to 5 indices"),
        ("pareto ieee57 cost loss --workers 2 --scheduler ''", 2, "not both"),
    ],
)
def test_a_failure_has_its_code_and_cause_and_writes_nothing(run, line, code, cause):
    ending = run(f"{line} --out results --save best.m --json")
    status = {2: "bad-input", 3: "infeasible", 4: "not-converged"}[code]
    assert (ending.code, ending.json["status"]) == (code, status)
    assert cause in ending.err and "pg" not in ending.json
    assert ("diagnosis" in ending.json) == (code == 3)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve ieee30 --out grid.m", "grid.m is not a folder"),
        ("solve ieee30 --out grid.m/results", "grid.m is not a folder"),
        ("convert ieee30 missing/grid.m", "missing does not exist"),
        ("convert ieee30 grid.raw", "ending in .m or .mat"),
        ("convert grid.m ./grid.m", "the case that is being read"),
    ],
)
def test_output_that_cannot_be_written_is_refused(run, line, cause):
    Path("grid.m").write_text("mine")
    ending = run(line)
    assert (ending.code, ending.out) == (2, "") and cause in ending.err
    assert Path("grid.m").read_text() == "mine"


@pytest.mark.parametrize(
    ("listed", "count", "warned"), [("6-9", 4, True), ("7-9", 3, False), ("3,(6,9)", 2, False)]
)
def test_a_range_of_rows_that_could_be_end_buses_is_warned_of(run, listed, count, warned):
    ending = run(f"solve ieee30 --secure --redispatch 0.5 --branches {listed}")
    assert ending.code == 0 and f"{count} outages" in ending.out
    assert ("branch 11, which joins" in " ".join(ending.err.split())) == warned
