"""Names and pandapower keys in the terminal and in JSON."""

import pytest

import mopf


@pytest.fixture
def named(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "160")
    case = mopf.load_case("ieee30")
    case = case.replace(
        bus_name=[f"B{number}" for number in case.bus_numbers],
        gen_name=[f"G{row + 1}" for row in range(len(case.gen))],
        branch_name=[f"L{row + 1}" for row in range(len(case.branch))],
    )
    case.with_limits(rating={1: 100}).save("named.m")
    case.with_limits(rating={34: 1}).save("overloaded.m")


def test_limits_and_controls_are_named(run, named):
    out = run("solve named.m").out
    assert "branch 11 (6-9) [L11]" in out.partition("Controls")[2]
    assert "branch 1 (1-2) [L1]" in out.partition("Binding limits")[2]
    assert "(25-26) [L34]" in run("power-flow overloaded.m").out.partition("Limits exceeded")[2]
    document = run("solve named.m --json").json
    assert document["names"]["generator"][2] == "G3" and document["pandapower"] == {}
    for limit in document["binding"]:
        letter = {"bus": "B", "generator": "G", "branch": "L"}[limit["where"].split()[0]]
        assert limit["name"] == f"{letter}{limit['element']}"


def test_outages_are_named(run, named):
    line = "solve named.m --branches 2 --redispatch 0.1 --secure"
    assert "branch 2 (1-3) [L2]" in run(line).out.partition("Binding outages")[2]
    (outage,) = run(f"{line} --json").json["security"]["binding"]
    assert outage["name"] == "L2" and "L1" in [limit["name"] for limit in outage["limits"]]


def test_actions_are_named(run, named):
    assert "branch 34 (25-26) [L34]: raise the rating" in run("diagnose overloaded.m").out
    assert run("diagnose overloaded.m --json").json["actions"][0]["name"] == "L34"


def test_a_net_is_told_by_its_own_indices(run, monkeypatch):
    pp = pytest.importorskip("pandapower")
    monkeypatch.setenv("COLUMNS", "160")
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110, index=[5, 8], min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_ext_grid(net, 5)
    pp.create_load(net, 8, 60)
    pp.create_line(net, 5, 8, 10, "149-AL1/24-ST1A 110.0", index=7, max_loading_percent=10)
    mopf.load_case(net).save("net.m")
    assert "line 7]" in run("power-flow net.m").out.partition("Limits exceeded")[2]
    keys = run("power-flow net.m --json").json["pandapower"]
    assert keys == {"bus": ["bus 5", "bus 8"], "generator": ["ext_grid 0"], "branch": ["line 7"]}
