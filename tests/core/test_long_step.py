"""Steps past the boundary reach the optimum that steps inside it do, and sooner."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mopf
from benchmarks.peers.grids import pglib, with_free_taps
from mopf._core.long_step import LongStep
from mopf._core.method import HISTORY, Status
from mopf._core.predictor_corrector import PredictorCorrector
from tests.core.models import model_of


def solved(case, method, report=None):
    space = model_of(case, mopf.Cost()).workspace
    space.set_flat()
    space.point.centre(1.0, 0.1)
    status, history = space.method(method).run(
        1e-6, 1e-6, 100, 0.0, 0.0, report and (lambda *_: report(space))
    )
    assert status == Status.CONVERGED
    return history


@pytest.mark.parametrize("name", ["300_ieee", "2000_goc", "2383wp_k", "2869_pegase"])
def test_the_same_optimum_in_fewer_iterations(name):
    long, short = (solved(pglib(name), method) for method in (LongStep, PredictorCorrector))
    assert long[-1, 0] == pytest.approx(short[-1, 0], rel=2e-6)
    assert len(long) < len(short)


def test_every_iterate_is_interior():
    least = []

    def report(space):
        least.append(min(np.min(space.point.s), space.y[space.problem.equalities :].min()))

    history = solved(pglib("588_sdet"), LongStep, report)
    assert len(least) == len(history) and min(least) > 0


def test_a_flow_that_leaps_is_held_back():
    violation = solved(pglib("8387_pegase"), LongStep)[:, HISTORY.index("violation")]
    assert violation.max() < 3 * violation[0]


@pytest.mark.parametrize(
    "load", [lambda: pglib("30_ieee"), lambda: with_free_taps(pglib("118_ieee"))]
)
def test_small_problems_and_free_taps_keep_inside(load):
    assert_array_equal(solved(load(), LongStep), solved(load(), PredictorCorrector))
