"""Tables, plots and files of schedules, and of fronts of them."""

import json
import pickle
import zipfile

import matplotlib
import numpy as np
import pandas
import pytest
from matplotlib import pyplot
from pytest import approx

import mopf
from mopf import plots
from mopf.report import write_report
from mopf.stacked.chunk import ARRAYS
from mopf.step_tables.charts import charge_chart, dispatch_chart, generator_groups
from mopf.step_tables.frames import table_names

RAMPS = np.array([20, 12, 10, 15, 15, 15])  # MW for each hour, in ieee30_solar


@pytest.fixture(autouse=True)
def no_window():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def test_the_summary_has_totals_that_balance(days):
    summary = days.results[-1].to_pandas("summary")
    assert summary["unit"].tolist() == ["$", *["MWh"] * 5]
    total = summary["value"]
    assert total["load"] == approx(283.4 * (0.4 + 0.5 + 2.2 + 0.9))
    supply = total["generation"] + total["from storage"] - total["into storage"]
    assert supply == approx(total["load"] + total["loss"], rel=1e-6)


def test_storage_by_step_and_in_one_step(day):
    table = day.to_pandas("storage")
    assert table.index[3] == (pandas.Timestamp("2025-06-21 03:00"), 1)
    stored = 30 + (0.95 * table["charge"] - table["discharge"] / 0.95).cumsum()
    assert table["state_of_charge"].tolist() == approx((stored / 1.2).tolist(), abs=1e-3)
    assert table.attrs["units"]["energy_price"] == "$/MWh"
    assert day.to_pandas("energy")[1].tolist() == table["energy"].tolist()
    assert day[14].to_pandas("storage").loc[1, "energy"] == approx(120, abs=1e-2)
    assert "Storage (1)" in day[14]._repr_html_() and "Storage (24)" in day._repr_html_()
    assert "Step of a schedule" in repr(day[14])


def test_the_ramps_listed_are_those_at_their_limit(sunny):
    day = mopf.schedule(*sunny)
    ramps, change = day.to_pandas("ramps").reset_index(), np.diff(day.pg[:, :6], axis=0)
    steps, rows = np.nonzero(np.abs(change) > RAMPS - 1e-3)
    assert len(steps) and ramps["step"].tolist() == (steps + 1).tolist()
    assert ramps["change"].tolist() == approx(change[steps, rows], abs=1e-3)
    frequency = day.to_pandas("binding_frequency")["steps"]
    assert frequency["generator 1 (bus 1)", "ramp_up"] == (change[:, 0] > 20 - 1e-3).sum()
    assert frequency["storage 1 (bus 5)", "energy_max"] == (day.energy > 120 - 1e-2).sum()


def test_limits_are_in_the_units_of_totals_or_of_steps(day):
    limits = day.to_pandas("limits")
    assert limits.index.tolist() == ["emission <= 6.6 t in total", "loss <= 8 MW in each step"]
    assert limits["value"].tolist() == approx([6.6, 8], rel=1e-4)
    assert limits["binding_steps"].iloc[1] == (day.step_values(mopf.Loss()) > 7.99).sum() < 24


def test_parquet_has_the_tables(day, tmp_path):
    day.to_parquet(tmp_path)
    for name in ("summary", "limits", "storage", "ramps", "steps"):
        found, expected = tmp_path / f"{name}.parquet", day.to_pandas(name).reset_index()
        pandas.testing.assert_frame_equal(
            pandas.read_parquet(found), expected, check_dtype=False, check_like=True
        )


def test_one_step_without_storage_ramps_or_times(ieee30, tmp_path):
    day = mopf.schedule(ieee30, mopf.Profiles([1.0], hours=2))
    assert day.to_pandas("summary").loc["objective", "value"] == approx(2 * 800.41, abs=0.02)
    assert [len(day.to_pandas(name)) for name in ("storage", "ramps", "limits")] == [0, 0, 0]
    assert write_report(day, tmp_path).exists() and not (tmp_path / "storage.csv").exists()
    assert plots.stacked_dispatch(day).get_xlim() == (0, 2)
    with pytest.raises(mopf.CaseError, match="no storage"):
        plots.state_of_charge(day)


def test_plots(day):
    ax = plots.stacked_dispatch(day)
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names[-3:] == ["generator 7", "storage", "load"]
    lowest = ax.collections[-1].get_paths()[0].vertices[:, 1].min()
    assert lowest == approx(-day.ps.max())
    charge = plots.state_of_charge(day).lines[0].get_ydata()
    assert (len(charge), charge[0], charge.max()) == (25, 25, approx(100, abs=1e-2))
    ax = plots.prices(day)
    assert ax.get_ylabel() == r"price [\$/MWh]"
    assert ax.lines[0].get_ydata()[5] == approx(day.lmp[5] @ day.pd[5] / day.pd[5].sum())


def test_hundreds_of_units_are_grouped_and_still_add_up(ieee30):
    gen = ieee30.gen.repeat(40, axis=0)
    gen[:, [1, 2, 3, 4, 8, 9]] /= 40
    costs = ieee30.gencost.repeat(40, axis=0) * [1, 1, 1, 1, 40, 1, 1]
    case = ieee30.replace(gen=gen, gencost=costs, emission=np.zeros((0, 5)))
    case = case.with_storage(bus=[3, 4, 5, 7, 8], energy_rating=10, power=4, efficiency=0.98)
    day = mopf.schedule(case, mopf.Profiles([0.6, 1.0, 0.8]))
    chart = dispatch_chart(day, generator_groups([day]))
    assert len({name for name, _, _ in chart.areas}) <= 9
    supply = sum(values for _, _, values in chart.areas)
    assert supply == approx(chart.lines["load"] + day.step_values(mopf.Loss()), abs=1e-3)
    assert list(charge_chart(day).lines) == ["all 5 units"]


@pytest.mark.parametrize(
    "use",
    [
        lambda day: mopf.delta_test(day, [mopf.Cost(), mopf.Loss()]),
        lambda day: mopf.delta_test(day[0], [mopf.Cost(), mopf.Loss()]),
        lambda day: mopf.solve(day.case, start=day),
        lambda day: mopf.report.Sweep("x", [1], [day]),
        lambda day: plots.stacked_dispatch(day[0]),
        plots.dispatch,
        plots.voltages,
        plots.loading,
    ],
)
def test_what_is_not_built_is_refused_by_name(day, use):
    with pytest.raises(mopf.CaseError, match="Schedule"):
        use(day)


def test_a_front_shows_totals(days, tmp_path):
    assert days.to_pandas().attrs["units"] == {
        "cost": "$",
        "loss": "MWh",
        "cost per loss": "$ per MWh",
    }
    assert days.plot().get_ylabel() == "loss [MWh]"
    write_report(days, tmp_path)
    losses = pandas.read_csv(tmp_path / "steps.csv").groupby("point")["loss [MW]"]
    totals = [np.dot(own, [0.5, 0.5, 2, 1]) for _, own in losses]
    assert pandas.read_csv(tmp_path / "front.csv")["loss [MWh]"].tolist() == approx(totals)


def test_a_saved_front_keeps_its_schedules_whole(days, tmp_path):
    days.save(tmp_path / "first")
    mopf.load_front(tmp_path / "first").save(tmp_path / "second")
    loaded = pickle.loads(pickle.dumps(mopf.load_front(tmp_path / "second")))
    assert (repr(loaded), loaded.units) == (repr(days), ("$", "MWh"))
    assert [*map(str, loaded.subject_to)] == [*map(str, days.subject_to)]
    for found, day in zip(loaded.results, days.results, strict=True):
        assert repr(found) == repr(day)
        for name in (*ARRAYS, "ps", "energy", "energy_price", "hours", "labels"):
            np.testing.assert_array_equal(getattr(found, name), getattr(day, name))
        np.testing.assert_array_equal(found.limits[1].rho, day.limits[1].rho)
        assert found.value(loaded.subject_to[0].index) == day.value(mopf.Linear(pg={2: 1, 3: -1}))
    for name in (*table_names(day), "ramp_up", "vm_max"):
        pandas.testing.assert_frame_equal(found.to_pandas(name), day.to_pandas(name))


@pytest.mark.parametrize("part", ["arrays", "coupled", "profiles", "multipliers"])
def test_a_saved_schedule_that_lacks_a_table_is_damaged(days, tmp_path, part):
    days.save(tmp_path)
    with zipfile.ZipFile(tmp_path / "front.mopf") as archive:
        structure, arrays = json.loads(archive.read("front.json")), archive.read("arrays.bin")
    del dict(structure["objects"])["Schedule"][part]["dict"][0]
    with zipfile.ZipFile(tmp_path / "front.mopf", "w") as archive:
        archive.writestr("front.json", json.dumps(structure))
        archive.writestr("arrays.bin", arrays)
    with pytest.raises(mopf.CaseError, match="damaged"):
        mopf.load_front(tmp_path)
