"""Outages, limits and loads by flag."""

import pytest

import mopf


def test_the_flags_make_the_case_that_python_makes(run):
    flags = '--branches-out "(6,9)" --branches-out 19-20 --generators-out 6 --set vm_min=0.96'
    flags += " --set rating@1=100 --set rating@2=90 --load-scale 7=1.2"
    case = mopf.load_case("ieee30").with_outage([11, 19, 20], [6]).with_loads({7: 1.2})
    case = case.with_limits(vm_min=0.96, rating={1: 100, 2: 90})
    assert run(f"solve ieee30 {flags} --json").json["pg"] == pytest.approx(mopf.solve(case).pg)


@pytest.mark.parametrize(
    "line",
    [
        *(
            f"{name} ieee30"
            for name in ("solve", "diagnose", "power-flow", "contingencies", "info")
        ),
        "schedule ieee30_solar sunny_day",
        "pareto ieee30 cost loss",
        "convert ieee30 out.m",
    ],
)
def test_every_command_with_a_case_takes_them(run, line):
    ending = run(f"{line} --branches-out 99")
    assert ending.code == 2 and "branch 99" in ending.err


def test_a_dc_line_goes_out_of_service(run):
    link = [1, 2, 1, 10, 10, 0, 0, 1, 1, 0, 20, -5, 5, -5, 5, 0, 0]
    mopf.load_case("ieee30").replace(dcline=[link, link]).save("grid.m")
    assert run("convert grid.m out.m --dclines-out 2").code == 0
    assert mopf.load_case("out.m").dcline_in_service.tolist() == [True, False]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--generators-out all", "not all"),
        ("--set vmin=1", "no limit is called 'vmin'"),
        ("--set 0.9", "vm_min=0.97"),
        ("--set rating=9 --set rating@1=5", "once more"),
        ("--load-scale 7=-1", "from 0 up"),
    ],
)
def test_refusals(run, flags, message):
    ending = run(f"info ieee30 {flags}")
    assert ending.code == 2 and message in ending.err
