"""The tables, files and plots of a batch, against those of each step's own result."""

import json
import sys
from collections import Counter
from datetime import datetime

import matplotlib
import numpy as np
import pandas
import pytest
from matplotlib import pyplot
from pyarrow import parquet

import mopf
from mopf import plots
from mopf.case.columns import CAPABILITY
from mopf.report import write_report
from mopf.tables import TABLES

SOLVED = (0, 1, 3, 4)


def with_everything(case):
    gen = case.gen.copy()
    gen[1, CAPABILITY] = [20, 80, -20, 30, -10, 5]
    case = case.replace(gen=gen, flow_limit="current").with_reserves(requirement=60, cost=2)
    return case.with_interfaces({7: [1, 2]}, limits={7: (-150, 150)})


@pytest.fixture(scope="module", params=["loads", "limits", "secure"])
def varied(request, ieee30, tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    if request.param == "secure":
        security = mopf.Security([1, 2, 5], redispatch=0.1)
        return mopf.solve_many(ieee30, mopf.Profiles([0.9, 1]), security=security, folder=folder)
    limits = {2: np.linspace(20, 70, 24)} if request.param == "limits" else None
    profiles = mopf.Profiles(np.linspace(0.7, 1, 24), pg_max=limits)
    subject_to = [mopf.SoftLimit(mopf.Loss(), 5, rho_min=5), mopf.Loss() <= 20]
    return mopf.solve_many(with_everything(ieee30), profiles, subject_to=subject_to, folder=folder)


@pytest.mark.parametrize("name", TABLES)
def test_a_long_table_has_the_table_of_each_result(varied, name):
    frame = varied.to_pandas(name).reset_index()
    for step in (0, len(varied) - 1):
        found = frame[frame["step"] == step].drop(columns="step").reset_index(drop=True)
        expected = varied[step].to_pandas(name).reset_index()
        pandas.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-12)


def test_the_frequency_counts_the_binding_limits_of_the_results(varied):
    counts = Counter((x.where, x.kind) for k in range(len(varied)) for x in varied[k].binding)
    frame = varied.to_pandas("binding_frequency")
    assert frame["steps"].to_dict() == counts
    assert frame["share"].tolist() == pytest.approx(100 * frame["steps"] / len(varied))


def test_steps_and_arrays_are_indexed_by_time(batch):
    steps, result = batch.to_pandas(), batch[3]
    row = steps.loc["2025-06-01 11:30"]
    expected = [3, result.objective, result.pd.sum(), result.value(mopf.Loss()), result.lmp.max()]
    assert row[["step", "objective", "load", "loss", "lmp_max"]].tolist() == pytest.approx(expected)
    assert row["limit 1 multiplier"] == result.limits[0].multiplier
    assert steps["status"].iloc[2] == "infeasible" and np.isnan(steps["load"].iloc[2])
    assert batch.to_pandas("lmp").loc["2025-06-01 11:30", 30] == result.lmp[-1]
    assert batch.to_pandas("vm_max").shape == (5, 30)
    assert "Failures (1)" in batch._repr_html_()
    with pytest.raises(mopf.CaseError, match="no table is called 'bus'"):
        batch.to_pandas("bus")


def test_stamps_with_two_offsets_are_given_in_utc(ieee30, tmp_path):
    stamps = [datetime.fromisoformat(f"2025-10-26T02:00+0{hours}:00") for hours in (2, 1)]
    batch = mopf.solve_many(ieee30, mopf.Profiles([0.9, 1], labels=stamps))
    assert batch.to_pandas().index.hour.tolist() == [0, 1]
    assert (
        pandas.read_parquet(batch.to_parquet(tmp_path) / "steps.parquet")["time"].tolist() == stamps
    )


def test_parquet_has_the_tables_and_a_version_and_leaves_a_report_alone(varied, tmp_path):
    page = write_report(varied, tmp_path)
    varied.to_parquet(tmp_path)
    for name in ("steps", "buses", "binding_limits"):
        found, expected = tmp_path / f"{name}.parquet", varied.to_pandas(name).reset_index()
        pandas.testing.assert_frame_equal(pandas.read_parquet(found), expected, check_dtype=False)
        assert json.loads(parquet.read_schema(found).metadata[b"mopf"])["version"] == 1
    assert page.exists()


def test_parquet_is_all_or_nothing(batch, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("mopf.step_tables.elements._long", fail)
    with pytest.raises(OSError, match="No space"):
        batch.to_parquet(tmp_path / "new")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match=r"mopf\[parquet\]"):
        batch.to_parquet(tmp_path / "new")
    assert list(tmp_path.iterdir()) == []


def test_a_report_names_the_tables_that_are_too_long(batch, tmp_path, monkeypatch):
    monkeypatch.setattr("mopf.report.steps.MOST_CSV_ROWS", 130)
    assert "tables of branches in each step" in write_report(batch, tmp_path).read_text("utf-8")
    assert not (tmp_path / "branches.csv").exists()
    assert len(pandas.read_csv(tmp_path / "buses.csv")) == 4 * 30
    means = pandas.read_csv(tmp_path / "generator_ranges.csv")["pg_mean [MW]"]
    assert means.tolist() == pytest.approx(np.mean([batch[k].pg for k in SOLVED], axis=0))


def test_plots(batch):
    matplotlib.use("agg")
    ax = plots.series(batch, "lmp", elements=[30])
    assert ax.lines[0].get_ydata()[3] == batch[3].lmp[-1]
    assert [x.get_text() for x in ax.get_legend().get_texts()] == ["bus 30", "1 not solved"]
    assert plots.series(batch, "vm").lines[2].get_ydata()[0] == batch[0].vm.min()
    curve = plots.duration(batch).lines[0]
    assert curve.get_xdata().tolist() == [0, 0.5, 1, 1.5, 2]
    assert curve.get_ydata()[1:] == pytest.approx(283.4 * np.array([1.1, 1, 0.9, 0.8]))
    assert plots.binding(batch, most=1).patches[0].get_width() == 100
    with pytest.raises(mopf.CaseError, match="no quantity 'price'"):
        plots.series(batch, "price")
    pyplot.close("all")
