"""An index or a limit given as text does what the object does."""

import matplotlib
import numpy as np
import pytest

import mopf
from mopf import plots
from mopf.report import Sweep, write_report

OBJECTS, NAMES = [mopf.Cost(), mopf.Loss()], ["cost", "loss"]
PROFILES = mopf.Profiles(load_scale=[0.9, 1.0])


@pytest.fixture(scope="module")
def case():
    return mopf.load_case("ieee30")


@pytest.mark.parametrize("limits", ["loss <= 6", ["loss <= 6"], ("loss <= 6", mopf.Cost() >= 0)])
def test_solve(case, limits):
    wanted = mopf.solve(case, mopf.Cost() + 2 * mopf.Loss(), subject_to=[mopf.Loss() <= 6])
    found = mopf.solve(case, "cost + 2 * loss", subject_to=limits)
    assert found.objective == pytest.approx(wanted.objective, rel=1e-6)
    assert found.value("loss") == pytest.approx(6, abs=1e-3)


def test_update_and_a_name_that_is_wrong(case):
    opf = mopf.OPF(case, "cost")
    opf.update(objective="loss", subject_to="cost <= 850")
    with pytest.raises(mopf.CaseError, match=r"no index is called 'los'.*loss"):
        opf.update(objective="los")
    assert opf.objective.name == "loss"
    assert opf.solve().value(mopf.Cost()) == pytest.approx(850, abs=1e-2)


def test_values_and_sensitivities(case):
    result = mopf.solve(case)
    assert result.value("redispatch-cost") == result.value(mopf.RedispatchCost("case"))
    assert np.array_equal(result.sensitivity("loss", "pd"), result.sensitivity(mopf.Loss(), "pd"))
    assert result.sensitivity("pg", "pd").shape == (6, 30)
    assert result.sensitivity("reserve", "pd").shape == (6, 30)  # the array, not the index
    with pytest.raises(mopf.CaseError, match="must be an index"):
        result.value(3)


@pytest.mark.parametrize(
    "decide",
    [
        lambda case, indices: mopf.pareto(case, indices, points=3).values,
        lambda case, indices: mopf.payoff_table(case, indices).values,
        lambda case, indices: mopf.lexicographic(case, indices, [5]).pg,
        lambda case, indices: mopf.goal_programming(case, indices, [820, 5]).pg,
        lambda case, indices: mopf.nearest_to_utopia(case, indices).pg,
        lambda case, indices: mopf.delta_test(mopf.solve(case), indices).result.pg,
    ],
)
def test_fronts_and_decisions(case, decide):
    assert np.array_equal(decide(case, NAMES), decide(case, OBJECTS))


def test_steps(case):
    matplotlib.use("agg")
    batch = mopf.solve_many(case, PROFILES, "cost", subject_to="loss <= 6")
    assert batch.value("loss") == pytest.approx([6, 6], abs=1e-3)
    line = plots.series(batch, "emission").lines[0]
    assert np.array_equal(line.get_ydata(), batch.value(mopf.Emission()))
    for limit in ("each-step(loss <= 6)", mopf.each_step("loss <= 6")):
        day = mopf.schedule(case, PROFILES, "cost", subject_to=limit)
        assert day.step_values("loss") == pytest.approx([6, 6], abs=1e-3)
    front = mopf.pareto(case, NAMES, points=2, profiles=PROFILES, subject_to="loss <= 12")
    assert front.results[0].value("loss") == pytest.approx(12, abs=1e-2)


def test_reports(case, tmp_path):
    result = mopf.solve(case)
    write_report(result, tmp_path, indices=["emission"])
    assert "emission" in (tmp_path / "totals.csv").read_text(encoding="utf-8-sig")
    assert Sweep("x", [1], [result], ["loss"]).table()["loss"] == result.value(mopf.Loss())
