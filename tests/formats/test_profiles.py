"""Profiles from Python and from files."""

import random
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mopf
from mopf import CaseError, CaseWarning, Profiles
from mopf.formats.profiles import parse

SAMPLE = Path(__file__).parent / "data" / "profiles.csv"
CASE = mopf.load_case("ieee30")
CASE = CASE.replace(gen_name=["a", "Solar A", "Wind (2)", "d", "e", "f"])


def read(text):
    return parse(text.encode(), CASE)


def stamped(*stamps, heading="time"):
    return read(f"{heading};load_scale\n" + "".join(f"{stamp};1\n" for stamp in stamps))


def test_a_step_is_the_case_with_those_loads_limits_and_costs():
    given = np.array([0.9, 1.1])
    profiles = Profiles(given, pd={3: [5, 6]}, pg_max={"Solar A": 70}, linear_cost={1: [7, 8]})
    given[:] = 0
    case = profiles._on(CASE).case_at(1)
    expected = CASE.with_loads(1.1, pd={3: 6}).with_limits(pg_max={2: 70})
    assert np.array_equal(case.bus, expected.bus)
    assert np.array_equal(case.gen, expected.gen)
    assert case.gencost[0, 4:].tolist() == [CASE.gencost[0, 4], 8, 0]
    assert profiles._on(CASE).series["load_scale"].values.shape == (2, 1)
    with pytest.raises(AttributeError):
        profiles.hours = 2


def test_slices_keep_their_hours_and_labels():
    index = pd.date_range("2025-01-01", periods=9, freq="15min")
    part = Profiles(pd.Series(np.arange(9) / 9, index))[2:5]
    assert part.hours.tolist() == [0.25] * 3
    assert part.labels.equals(index[2:5])
    assert repr(part) == "<Profiles: 3 steps of 0.25 h from 2025-01-01 00:30:00, load_scale>"
    assert Profiles(pd.Series(1.0, index), hours=1.0).hours[0] == 1


def test_a_constant_cost_gains_a_linear_term_and_a_piecewise_one_is_refused():
    profiles = Profiles(linear_cost={2: [4.0]})
    constant = CASE.with_costs([[2, 0, 0, 1, 9]] * 6)
    assert profiles._on(constant).case_at(0).gencost[1].tolist() == [2, 0, 0, 2, 4, 9]
    with pytest.raises(CaseError, match="generator 2 is piecewise"):
        profiles._on(CASE.with_costs([[1, 0, 0, 2, 0, 0, 300, 900]] * 6))


def test_a_value_for_a_unit_out_of_service_gets_a_warning():
    with pytest.warns(CaseWarning, match="out of service: generator 2"):
        Profiles(pg_max={2: [50]})._on(CASE.with_outage(generators=[2]))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "a value for each step"),
        ({"load_scale": [1, 1], "pd": {3: [1]}}, "column 3 has 1 steps"),
        ({"pd": {3: [1, np.nan]}}, r"column 3, step 1 \(row 2\): NaN"),
        ({"pd": {3: [1, "x"]}}, r"column 3, step 1 \(row 2\): 'x'"),
        ({"pd": np.ones((2, 29))}, "29 columns, but needs 30"),
        ({"pd": {99: [1]}}, "no bus 99"),
        ({"pg_max": {2: [50], "Solar A": [50]}}, "given twice"),
        ({"hours": [1, 0]}, "step 1 .* positive"),
        ({"pg_max": {2: [50, 5]}}, "step 1 .* generator 2: the case's pg_min 20 is above pg_max 5"),
        ({"load_scale": range(10**10)}, "beyond the limit"),
        ({"pd": np.broadcast_to(1.0, (10**6, 10**4))}, "beyond the limit"),
    ],
)
def test_bad_profiles_are_refused(given, message):
    with pytest.raises(CaseError, match=message):
        Profiles(**given)._on(CASE)


@pytest.mark.parametrize(
    "heading",
    [
        *("pg_max 2", "pg_max_2", "PG_MAX:2", "pg_max[2]", "pg_max(2)", "pg_max.2", "pg_max@2"),
        *("Pmax gen 2", "pg_max Solar A", "pg_max_solar_a", "pg_max[Solar A] (MW)", "pg_max_2_mw"),
    ],
)
def test_spellings_of_a_column(heading):
    assert read(f"{heading}\n55\n")._on(CASE).table("pg_max")[0, 1] == 55


@pytest.mark.parametrize(
    ("text", "name", "row", "value"),
    [
        ("pg_max Wind (2)\n40", "pg_max", 2, 40),
        ("pg_max Wind (2) [kW]\n40000", "pg_max", 2, 40),
        ("qd [kvar] 3\n500", "qd", 2, 0.5),
        ("load_scale [%]\n50", "load_scale", 0, 0.5),
        ("load_scale(3)\n50%", "load_scale", 2, 0.5),
        ("linear_cost 1 (ct/kWh)\n5", "linear_cost", 0, 50),
        ("\ufeffPd of 2025\n\nstep;pd 3\n;kW\n1;1.200,5\n", "pd", 2, 1.2005),
    ],
)
def test_units_are_converted(text, name, row, value):
    series = read(text)._on(CASE).series[name]
    assert (series.rows[0], series.values[0, 0]) == (row, pytest.approx(value))


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [
        ("time", ["2025-06-13T23:30:00", "2025-06-14T00:00:00"]),
        ("", ["13.06.2025 23:30", "13.06.2025 24:00"]),
        ("Date", ["6/13/25 11:30 PM", "6/14/25 12:00 AM"]),
        ("datetime", ["13-Jun-2025 23:30", "Jun 14, 2025"]),
        ("timestamp", ["45821,9792", "45822"]),
        ("timestamp", ["1749857400", "1749859200"]),
        ("date;time", ["13/06/2025;23:30", "14/06/2025;0:00"]),
        ("date;hour", ["20250613;23,5", "20250614;0"]),
    ],
)
def test_forms_of_time_stamps(heading, stamps):
    profiles = stamped(*stamps, heading=heading)
    assert profiles.hours.tolist() == [0.5, 0.5]
    assert profiles.labels[0] == np.datetime64("2025-06-13T23:30")


def test_the_whole_column_settles_day_and_month():
    assert str(stamped("1/2/25 22:00", "1/2/25 23:00", "2/2/25 0:00").labels[0])[5:7] == "02"
    assert str(stamped("1/2/25", heading="date [mm/dd/yy]").labels[0])[5:7] == "01"
    with pytest.raises(CaseError, match=r"line 2.*ambiguous"):
        stamped("1/2/25 22:00", "1/2/25 23:00")


def test_uneven_steps_that_are_plainly_meant():
    assert stamped(0, 0.5, 1, 3, 5, heading="hour").hours.tolist() == [0.5, 0.5, 2, 2, 2]
    assert stamped("22:00", "23:00", "0:00").hours.tolist() == [1, 1, 1]
    assert stamped("2025-01-01", "2025-02-01", "2025-03-01").hours.tolist() == [744, 672, 744]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney"])
@pytest.mark.parametrize("is_naive", [False, True])
@pytest.mark.parametrize("form", ["to_csv", "to_parquet"])
def test_a_year_with_daylight_saving(zone, is_naive, form, tmp_path):
    index = pd.date_range("2025-01-01", periods=8760, freq="h", tz=zone)
    index = index.tz_localize(None) if is_naive else index
    getattr(pd.DataFrame({"pd 3": 2.0}, index), form)(tmp_path / "year")
    profiles = mopf.load_profiles(tmp_path / "year", CASE)
    assert profiles.hours.tolist() == [1] * 8760
    assert profiles.labels[5000] == index[5000]


@pytest.mark.parametrize(
    ("hours", "message"),
    [((0, 1, 3, 4), "line 4.*gap"), ((0, 1, 2, 2), "line 5.*repeats"), ((4, 5, 3), "backwards")],
)
def test_faults_in_time_name_line_and_column(hours, message):
    for heading, form in (("time", "2025-03-18 {:02}:00"), ("step", "{}")):
        with pytest.raises(CaseError, match=message) as caught:
            stamped(*map(form.format, hours), heading=heading)
        assert repr(heading) in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,load_scal\n1,1", "'load_scal' is not known; did you mean 'load_scale'"),
        ("pd 3,wind\n1,1", "'wind' is not known"),
        ("pd 99 [MW]\n1", "'pd 99 .*no bus 99"),
        ("pd[99]\n1", "no bus 99"),
        ("pd\n1", "name one bus"),
        ("pd 3,pd_3\n1,1", "mean the same"),
        ("pg_max 2 [%]\n1", "cannot be converted"),
        ("pd 3,qd 3\n1,1\n1,", "line 3: qd 3 is blank"),
        ("pd 3\n1\n\n2\n", "line 3: pd 3 is blank"),
        ("pd 3\n1\nNaN", "line 3: pd 3 is 'NaN'"),
        ("pg_max 2\n50\n5", "line 3, generator 2"),
        ("time,pd 3\n0,1\n15,1", "unit is open"),
        ("PAR1 and no more", "cannot be read"),
    ],
)
def test_bad_files_are_refused(text, message):
    with pytest.raises(CaseError, match=message):
        read(text)


def test_parquet_without_pyarrow_gives_a_hint(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ImportError, match=r"mopf\[parquet\]"):
        read("PAR1")


@pytest.mark.filterwarnings("ignore::mopf.CaseWarning")
def test_a_damaged_file_is_read_or_refused():
    generator, accepted = random.Random(0), 0
    for _ in range(500):
        text = list(SAMPLE.read_text())
        for _ in range(generator.randint(1, 3)):
            text[generator.randrange(len(text))] = generator.choice([*'09,;.:-/[( \n"e%Z+', ""])
        with suppress(CaseError):
            accepted += (read("".join(text)).hours > 0).all()
    assert 0 < accepted < 500
