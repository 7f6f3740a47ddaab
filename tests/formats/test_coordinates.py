"""The places of buses: from files, nets and Python, and back out of what is saved."""

import json

import numpy as np
import pandapower
import pandas
import pytest
from numpy.testing import assert_array_equal

import mopf

NONE = [np.nan, np.nan]
SOME = [[7.5, 48.25], NONE, [-3, 0], NONE]


@pytest.fixture(scope="module")
def case():
    return mopf.load_case("four_bus")


def test_they_are_given_for_all_for_some_or_removed(case):
    assert np.isnan(case.coordinates).all()
    frame = pandas.DataFrame({"x": [-3, 7.5], "y": [0, 48.25]}, index=[3, 1])
    for given in (SOME, frame, {3: (-3, 0), 1: (7.5, 48.25)}):
        assert_array_equal(case.with_coordinates(given).coordinates, SOME)
    more = case.with_coordinates(SOME).with_coordinates({2: (1, 2)})
    assert_array_equal(more.coordinates, [SOME[0], [1, 2], *SOME[2:]])
    assert np.isnan(more.with_coordinates(None).coordinates).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([[1, 2]], "x and y for each of the 4 buses"),
        ({9: (1, 2)}, "no bus 9"),
        ({2: 5}, "bus 2 must be a pair"),
        ({2: ("east", 1)}, "bus 2 must be given in numbers"),
        ({2: (np.inf, 1)}, "bus 2 must be below"),
    ],
)
def test_faulty_ones_are_refused(case, given, message):
    with pytest.raises(mopf.CaseError, match=message):
        case.with_coordinates(given)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["saved.m", "saved.mat"])
def test_they_survive_a_saved_case(case, tmp_path, name):
    case.with_coordinates(SOME).with_loads(1.1).save(tmp_path / name)
    assert_array_equal(mopf.load_case(tmp_path / name).coordinates, SOME)


def test_they_survive_a_saved_front(case, tmp_path):
    indices = [mopf.Cost(), mopf.Loss()]
    mopf.pareto(case.with_coordinates(SOME), indices, points=2, workers=1).save(tmp_path / "front")
    assert_array_equal(mopf.load_front(tmp_path / "front").results[0].case.coordinates, SOME)


def test_a_field_may_have_just_x_and_y(case):
    assert_array_equal(mopf.load_case({**case.to_ppc(), "bus_geo": SOME}).coordinates, SOME)


@pytest.mark.filterwarnings("ignore:.*without voltage limits")
def test_a_raw_file_gives_those_of_its_substations(tmp_path):
    sections = "0\n" * 19
    station = "1,'A',48.25,7.5,0.1\n1,'N',2,1\n0\n0\n0\n2,'B',0,0,0.1\n1,'N',1,1\n0\n0\n0\n0\nQ\n"
    path = tmp_path / "two.raw"
    path.write_text(f"0,100,35\n\n\n0\n1,'A',110,3\n2,'B',110,1\n0\n{sections}{station}")
    with pytest.warns(mopf.CaseWarning, match="nodes and switches"):
        assert_array_equal(mopf.load_case(path).coordinates, [NONE, [7.5, 48.25]])


def test_a_net_gives_its_geo_column_or_its_older_table():
    net = pandapower.create_empty_network()
    for index in (8, 3, 5, 6):
        pandapower.create_bus(net, 20, index=index)
    pandapower.create_ext_grid(net, 8)
    for end in (3, 5, 6):
        pandapower.create_line_from_parameters(net, 8, end, 1, 0.1, 0.1, 0, 1)
    net.bus.loc[8, "geo"] = json.dumps({"type": "Point", "coordinates": [7.5, 48.25]})
    net.bus.loc[6, "geo"] = "somewhere"
    net["bus_geodata"] = pandas.DataFrame({"x": [-3.0], "y": [0.0]}, index=[5])
    with pytest.warns(mopf.CaseWarning, match=r"not a point are left out \(1, from bus 6\)"):
        case = mopf.load_case(net)
    assert_array_equal(case.coordinates[[case.origin["bus"][i] for i in (8, 3, 5, 6)]], SOME)
