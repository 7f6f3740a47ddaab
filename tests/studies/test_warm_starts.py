"""A warm solve may reuse the model before it, and nothing but the time may show it."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

import mopf
from mopf.model.model import Model
from mopf.terms import Power
from tests.checks import bundled, matpower, pglib, solve
from tests.core.models import equipped


@pytest.fixture
def builds(monkeypatch):
    """The models built so far."""
    built, build = [], Model.__init__

    def recorded(model, *arguments, **options):
        built.append(model)
        build(model, *arguments, **options)

    monkeypatch.setattr(Model, "__init__", recorded)
    return built


def assert_same_as_from_a_new_model(case, start, **options):
    result = solve(case, start=start, **options)
    start._state.models.clear()
    expected = solve(case, start=start, **options)
    assert (result.objective, result.iterations) == (expected.objective, expected.iterations)
    for name in ("vm", "va", "pg", "qg", "pd", "qd", "pf", "lmp"):
        assert_array_equal(getattr(result, name), getattr(expected, name))
    assert_array_equal(result.multipliers.vm_max, expected.multipliers.vm_max)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        (lambda: pglib("118_ieee"), lambda bound: {}),
        (lambda: bundled("ieee30"), lambda bound: {"subject_to": [mopf.Loss() <= 8 - bound]}),
        (lambda: bundled("ieee57"), lambda bound: {"objective": mopf.Cost() + 9 * mopf.Loss()}),
        (lambda: equipped().with_limits(angle_min=-30, angle_max=30), lambda bound: {}),
    ],
    ids=["plain", "another bound", "a sum", "every device"],
)
def test_other_loads_need_no_new_model(case, options, builds):
    start = mopf.solve(case(), **options(0))
    before = np.r_[start.pg, start.lmp]
    mopf.solve(case().with_loads(1.01), start=start, **options(0))
    builds.clear()
    assert_same_as_from_a_new_model(case().with_loads(0.97), start, **options(1))
    assert len(builds) == 1
    assert_array_equal(np.r_[start.pg, start.lmp], before)


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda case: case.with_limits(vm_max=1.08), {}),
        (lambda case: case.with_outage(branches=3), {}),
        (lambda case: case.with_costs(linear=[3, 2, 1]), {}),
        (lambda case: case.replace(flow_limit="current"), {}),
        (lambda case: case.with_limits(pg_min=0).with_loads(0.2), {}),
        (lambda case: case, {"objective": mopf.Loss()}),
        (lambda case: case, {"subject_to": [mopf.Cost() <= 6000]}),
        (lambda case: case, {"linear_solver": "cholmod"}),
    ],
    ids=["limits", "outage", "costs", "flow limit", "base", "objective", "limit", "back end"],
)
def test_any_other_change_gets_its_own(change, options, builds):
    if "linear_solver" in options:
        pytest.importorskip("sksparse")
    case = matpower("case9").with_limits(pg_min=0)
    start = mopf.solve(case, start=mopf.solve(case))
    builds.clear()
    assert_same_as_from_a_new_model(change(case), start, **options)
    assert len(builds) == 2


def test_an_index_may_change_its_own_arrays_between_solves():
    @dataclass(frozen=True, eq=False)
    class Priced(mopf.Index):
        prices: np.ndarray

        def terms(self, case):
            yield Power("pg", self.prices)

    case, index = matpower("case9"), Priced(np.array([1.0, 2, 3]))
    first = mopf.solve(case, index, start=mopf.solve(case, index))
    index.prices[:] = 3, 2, 1
    second = solve(case, index, start=first)
    assert second.objective == approx(second.pg @ index.prices) and second.pg[2] > first.pg[2] + 50


def test_load_on_a_dead_island_is_still_noticed():
    case = matpower("case9").with_outage(branches=[2, 3])
    with pytest.warns(mopf.CaseWarning, match="left out"):
        start = mopf.solve(case.with_loads(pd={5: 0}, qd={5: 0}))
    with pytest.raises(mopf.Infeasible, match="cut off"):
        mopf.solve(case, start=start)


def test_a_rating_screened_out_at_the_start_comes_to_bind():
    """A rating that is under half used is left out of the Newton system until the flow grows."""
    case = matpower("case9")
    start = mopf.solve(case.with_costs(linear=[50, 1, 1]))
    rating = 0.9 * mopf.solve(case).loading[0]
    assert start.loading[0] < 0.4 * rating
    limited = case.with_limits(rating={1: rating})
    warm = solve(limited, start=start)
    assert warm.loading[0] == approx(rating, rel=1e-5)
    assert warm.objective == approx(solve(limited).objective, rel=1e-6)


@pytest.mark.parametrize("name", ["118_ieee", "500_goc", "588_sdet"])
@pytest.mark.parametrize("scale", [0.99, 1.01])
def test_a_small_change_saves_a_third_of_the_iterations(name, scale):
    case = pglib(name).with_loads(scale)
    cold, warm = solve(case), solve(case, start=mopf.solve(pglib(name)))
    assert warm.objective == approx(cold.objective, rel=2e-6)
    assert warm.iterations <= cold.iterations * 2 / 3
