"""The smaller PGLib-OPF cases reach their published costs. `benchmarks/pglib.py` runs them all."""

import pytest

import mopf
from benchmarks.peers.grids import published_costs
from mopf.model.statement import Limits
from mopf.opf import ladders
from mopf.opf.driver import Run
from mopf.opf.options import Options
from tests.checks import assert_feasible, pglib, solve
from tests.core.models import model_of

FAMILIES = [
    "3_lmbd",
    "5_pjm",
    "24_ieee_rts",
    "30_as",
    "39_epri",
    "60_c",
    "89_pegase",
    "118_ieee",
    "179_goc",
    "200_activ",
    "240_pserc",
    "300_ieee",
]
WARM_THEN_COLD = [family + variant for family in FAMILIES for variant in ("", "__api", "__sad")]


def assert_published(result, name):
    assert result.objective == pytest.approx(published_costs()[name], rel=1e-4)


@pytest.mark.parametrize("name", [*WARM_THEN_COLD, "588_sdet", "1354_pegase"])
def test_the_published_cost(name, linear_solver):
    assert_published(solve(pglib(name), linear_solver=linear_solver), name)


@pytest.mark.parametrize(
    "name", ["5_pjm", "39_epri__api", "89_pegase", "118_ieee__sad", "179_goc__api", "300_ieee"]
)
def test_the_careful_method_alone(name, linear_solver):
    model = model_of(pglib(name), mopf.Cost(), linear_solver=linear_solver)
    run = Run(model, Options()).follow([ladders.BARRIER]).checked()
    result = run.result(mopf.Cost(), Limits.of([]))
    assert_feasible(result)
    assert_published(result, name)


@pytest.mark.parametrize(
    ("name", "objective"),
    [("588_sdet", mopf.VoltageDeviation(norm=1)), ("118_ieee", -1 * mopf.Loss())],
)
def test_the_quick_method_gets_through_a_long_run_of_negative_curvature(name, objective):
    model = model_of(pglib(name).with_controls(taps=(0.9, 1.1)), objective)
    run = Run(model, Options()).follow(ladders.WARM_THEN_COLD).checked()
    assert (run.named_history()["shift"] > 0).sum() > 5
    assert_feasible(run.point())
