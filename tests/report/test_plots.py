import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import mopf
from mopf import plots
from mopf.case.columns import Branch, Gen


@pytest.fixture(autouse=True)
def no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend(ax):
    ax.figure.draw_without_rendering()
    return [text.get_text() for text in ax.get_legend().get_texts()]


def heights(ax):
    """Of the bars in front of the limits, from left to right."""
    bars = [bar for bars in ax.containers if bars.get_label() != "allowed" for bar in bars]
    return [bar.get_height() for bar in sorted(bars, key=lambda bar: bar.get_x())]


def marked(ax):
    return next(line for line in ax.lines if line.get_label() == "compromise")


def test_voltages_are_told_apart_by_their_limits(ieee30, result, ax):
    vm = np.ones(30)
    vm[[3, 4, 5, 6]] = 0.95, 0.9, 1.2, 0
    assert plots.voltages(replace(result, vm=vm), ax) is ax
    assert sorted(legend(ax)) == ["1 at a limit", "2 beyond", "allowed"]
    assert sum(len(line.get_ydata()) for line in ax.lines) == 29
    assert [ax.xaxis.get_major_formatter()(place) for place in (5, 6)] == ["6", "8"]
    assert not pyplot.get_fignums()


def test_dispatch_is_not_flattened_by_far_limits(result, ax):
    gen = result.case.gen.copy()
    gen[:2, Gen.QMAX] = np.inf, 9999
    plots.dispatch(replace(result, case=result.case.replace(gen=gen)), ax, reactive=True)
    assert heights(ax) == pytest.approx(result.qg)
    assert ax.get_ylim()[1] < 100


def test_loading_is_a_share_of_the_rating_if_there_is_one(result, hostile):
    rating = result.case.branch[:, Branch.RATE_A]
    assert heights(plots.loading(result)) == pytest.approx(100 * result.loading / rating)
    assert heights(plots.loading(hostile)) == pytest.approx(hostile.loading)


def test_many_branches_are_one_falling_curve(result, ax, monkeypatch):
    monkeypatch.setattr(plots.profiles, "SEPARATE_BARS", 10)
    drawn = plots.loading(result, ax).patches[-1].get_data().values
    shares = 100 * result.loading / result.case.branch[:, Branch.RATE_A]
    assert drawn == pytest.approx(sorted(shares, reverse=True))


def test_convergence_shows_each_residual(result, ax):
    plots.convergence(result, ax)
    assert legend(ax) == ["violation", "stationarity", "gap"]
    assert ax.lines[0].get_ydata() == pytest.approx(result.history["violation"])
    with pytest.raises(mopf.CaseError, match="has no history"):
        plots.convergence(mopf.power_flow(result.case))


def test_two_indices_lie_in_the_plane(front):
    ax = front.plot()
    assert np.array_equal(ax.collections[0].get_offsets(), front.values)
    assert marked(ax).get_xydata()[0, 1] == pytest.approx(front.compromise().value(mopf.Loss()))


def test_three_indices_stand_in_space_or_take_a_colour(surface, ax):
    space = plots.front(surface)
    assert legend(space) == ["compromise"]
    assert np.array_equal(
        np.ravel(marked(space).get_data_3d()), surface.values[surface.compromise_row()]
    )
    assert np.array_equal(plots.front(surface, ax).collections[0].get_array(), surface.values[:, 2])


def test_more_indices_run_from_best_to_worst_on_parallel_axes(front, ax):
    values = np.array([[1.0, 9, 2.0, 5], [2, 7, 1.2, 5], [3, 5, 1.0, 5]])
    indices = (mopf.Cost(), mopf.Loss(), mopf.Loadability(), mopf.Cost())
    plots.front(replace(front, indices=indices, values=values, results=front.results[:3]), ax)
    assert legend(ax) == ["compromise"]
    assert ax.lines[0].get_ydata() == pytest.approx([0, 1, 0, 0])
    assert ax.lines[1].get_ydata() == pytest.approx([0.5, 0.5, 0.8, 0])


def test_a_plain_install_writes_a_report_and_says_what_plots_need(tmp_path):
    script = (
        "import sys; sys.modules.update(matplotlib=None, pandas=None)\n"
        "import mopf, mopf.plots, mopf.report\n"
        "result = mopf.solve(mopf.load_case('four_bus'))\n"
        "mopf.report.write_report(result, sys.argv[1])\n"
        "mopf.plots.voltages(result)"
    )
    ran = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert 'ImportError: plots need Matplotlib: pip install "mopf[plot]"' in ran.stderr
    assert (tmp_path / "report.html").is_file()
