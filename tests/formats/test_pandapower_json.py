"""pandapower's JSON files, against the nets that were saved and pandapower's own power flow."""

import json
import sys
from copy import deepcopy
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest
from pandapower import control, networks
from pandapower.control.util.characteristic import LogSplineCharacteristic

import mopf
from mopf import formats

pytestmark = pytest.mark.filterwarnings("ignore")


def load(document):
    return formats.parse(json.dumps(document).encode(), "file")


def saved(net):
    return json.loads(pp.to_json(net))


def assert_same(case, expected):
    for table in ("bus", "gen", "branch", "gencost"):
        np.testing.assert_allclose(getattr(case, table), getattr(expected, table), rtol=1e-9)
    assert (case.bus_name, case.branch_name) == (expected.bus_name, expected.branch_name)


@pytest.fixture(scope="module")
def text():
    return pp.to_json(networks.case9())


@pytest.fixture(scope="module")
def empty():
    return pp.create_empty_network(add_stdtypes=False)


@pytest.fixture
def document(text, empty, monkeypatch):
    """To copy an empty net is many times quicker than to make one."""
    monkeypatch.setattr(pp, "create_empty_network", lambda **_: deepcopy(empty))
    return json.loads(text)


def edit(document, table, change):
    written = document["_object"][table]
    body = json.loads(written["_object"])
    change(body)
    written["_object"] = json.dumps(body)


def cell(column, value):
    return lambda body: body["data"][0].__setitem__(body["columns"].index(column), value)


def test_a_net_with_every_kind_of_element():
    net = networks.example_multivoltage()
    pp.create_pwl_cost(net, 0, "gen", [[0, 50, 10], [50, 200, 20]])
    pp.set_user_pf_options(net, trafo_model="pi")
    assert_same(load(saved(net)), mopf.load_case(net))


def test_a_file_that_pandapower_ships():
    (path,) = Path(networks.__file__).parent.rglob("case30.json")
    assert_same(mopf.load_case(path), mopf.load_case(pp.from_json(path)))


@pytest.mark.parametrize(
    "make",
    [
        control.Characteristic,
        control.SplineCharacteristic,
        lambda *given: control.SplineCharacteristic(*given, interpolator_kind="Pchip"),
        LogSplineCharacteristic,
    ],
)
def test_an_impedance_that_follows_a_characteristic(make):
    net = networks.simple_four_bus_system()
    net.trafo = net.trafo.drop(columns="tap_dependency_table", errors="ignore")
    net.trafo[["tap_pos", "tap_dependent_impedance", "vk_percent_characteristic"]] = 2, True, 0
    make(net, np.array([1.0, 3, 4]), np.array([5.0, 9, 20]))
    case = load(saved(net))
    pp.runpp(net, numba=False)
    assert mopf.power_flow(case).vm == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-5)


def test_a_capability_curve():
    net = networks.case9()
    net["q_capability_curve_table"] = type(net.bus)(
        {"id_q_capability_curve": 0, "p_mw": [0, 300], "q_min_mvar": -50, "q_max_mvar": [90, 20]}
    )
    net.gen.loc[0, ["id_q_capability_characteristic", "curve_style"]] = 0, "straightLineYValues"
    control.create_q_capability_characteristics_object(net)
    del net["q_capability_curve_table"]
    case = load(saved(net))
    assert case.gen[1, 4] == -50
    assert_same(case, mopf.load_case(net))


@pytest.mark.parametrize(
    "wrap", [dict, lambda net: {"_class": "pandapowerNet", "_object": json.dumps(net)}]
)
def test_version_2_has_tables_by_column_and_other_names(wrap):
    net = networks.simple_four_bus_system()
    net.trafo["tap_pos"] = 2
    old = {"version": "2.0.1", "sn_mva": net.sn_mva, "f_hz": 50}
    for table in ("bus", "line", "trafo", "load", "sgen", "ext_grid"):
        frame = net[table].drop(columns=["geo", "tap_changer_type"], errors="ignore")
        old[table] = {"_class": "DataFrame", "_object": frame.to_json(), "orient": "columns"}
    old["bus_geodata"] = {"_class": "DataFrame", "_object": '{"x": {"1": 2}, "y": {"1": 3}}'}
    assert_same(load(wrap(old)), mopf.load_case(net))


def test_nothing_that_a_file_names_is_imported_or_built(tmp_path, monkeypatch):
    (tmp_path / "named_by_a_file.py").write_text("class Thing: pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    net = networks.case9()
    control.ConstControl(net, "load", "p_mw", 0)
    document, expected = saved(net), mopf.load_case(net)
    thing = {"_module": "named_by_a_file", "_class": "Thing", "_object": "{}"}
    document["_object"] |= {"extra": thing, "std_types": {"line": thing}}
    document["_module"] = document["_object"]["bus"]["_module"] = "named_by_a_file"
    edit(document, "controller", cell("object", thing))
    edit(document, "bus", cell("zone", [thing]))
    for name in ("from_json", "from_json_string", "io_utils.pp_hook"):
        monkeypatch.delattr(f"pandapower.{name}")
    monkeypatch.delattr("pandas.read_json")
    monkeypatch.delattr("geojson.loads")
    with pytest.warns(mopf.CaseWarning) as caught:
        assert_same(load(document), expected)
    assert "named_by_a_file" not in sys.modules
    told = " ".join(str(one.message) for one in caught)
    assert "table controller are left out" in told and "objects are left out: extra" in told


def test_a_path_in_place_of_a_table_is_not_opened(document, tmp_path):
    table = document["_object"]["load"]
    (tmp_path / "load.json").write_text(table["_object"])
    table["_object"] = str(tmp_path / "load.json")
    with pytest.raises(mopf.CaseError, match="load: in this DataFrame: the JSON is damaged"):
        load(document)


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("load", cell("p_mw", "9,5"), 'load: index 0, column p_mw: expected a number, not "9,5"'),
        ("load", cell("p_mw", 10**400), "too large"),
        ("line", cell("in_service", None), "column in_service: expected true or false"),
        ("load", cell("bus", 4.5), "bus is 4.5, and the net has no such bus"),
        ("bus", lambda body: body["data"][1].pop(), "bus: index 1: expected . values"),
        ("bus", lambda body: body["data"].pop(), "8 rows and 9 indices"),
        ("bus", lambda body: body["index"].__setitem__(0, 1), "index 1 occurs more than once"),
        ("bus", lambda body: body["index"].__setitem__(0, 10**12), "is not from 0 to"),
        ("gen", lambda body: body["index"].__setitem__(0, "a"), "a whole number as an index"),
        ("gen", lambda body: body["columns"].__setitem__(body["columns"].index("bus"), "x"), "bus"),
    ],
)
def test_a_damaged_table(document, table, change, message):
    edit(document, table, change)
    with pytest.raises(mopf.CaseError, match=message):
        load(document)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"line": [1]}, "line: expected a table"),
        ({"line": None}, "line: expected a table"),
        ({"sn_mva": 0}, "sn_mva: expected a positive number"),
        ({"version": "1.6.1"}, "2.0 or later"),
        ({"version": "99.0.0", "format_version": "99.0.0"}, "newer"),
    ],
)
def test_a_damaged_net(document, entries, message):
    document["_object"] |= entries
    with pytest.raises(mopf.CaseError, match=message):
        load(document)


def test_a_table_in_place_of_a_flag_is_left_out(document):
    document["_object"]["converged"] = document["_object"]["bus"]
    with pytest.warns(mopf.CaseWarning, match="left out: converged"):
        assert len(load(document).bus) == 9


def test_a_file_that_is_cut_short(text):
    with pytest.raises(mopf.CaseError, match=r"line \d+, column \d+: the JSON is damaged or cut"):
        formats.parse(text[:900].encode(), "file")


def test_without_pandapower(document, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    with pytest.raises(mopf.CaseError, match="pip install pandapower"):
        load(document)
