import numpy as np
import pytest
from pytest import approx

import mopf
from tests.checks import bundled, matpower, pglib, solve

STEPS = (0.9, 1.1, 0.0125)


def solve_on_steps(case, *arguments, **options):
    result = solve(case, *arguments, discrete=True, **options)
    for kind in ("tap", "shift", "shunt"):
        for element, lowest, _, step in getattr(case, f"{kind}_control"):
            row = case.bus_rows(element) if kind == "shunt" else int(element) - 1
            position = (getattr(result, kind)[row] - lowest) / step if step else 0
            assert position == approx(round(position), abs=1e-9)
    return result


@pytest.mark.parametrize(
    "make",
    [
        lambda: bundled("ieee30"),
        lambda: bundled("ieee57").with_controls(taps=STEPS),
        lambda: pglib("118_ieee").with_controls(taps=STEPS, shunts=(-40, 20, 5)),
        lambda: pglib("39_epri").with_controls(shifts={3: (-20, 20, 1)}, taps=(0.9, 1.1)),
    ],
    ids=["ieee30", "ieee57", "118_ieee", "shifter"],
)
def test_steps_cost_little(make):
    result, continuous = solve_on_steps(make()), solve(make())
    assert result.discrete_gap == approx(result.objective - continuous.objective)
    assert result.discrete_gap < 1e-3 * continuous.objective
    assert continuous.discrete_gap is None


def test_ieee30_is_as_cheap_as_ipopt_makes_it_after_rounding():
    assert solve_on_steps(bundled("ieee30")).objective == approx(800.4134, rel=1e-5)


def test_steps_count_from_the_minimum_and_stay_in_range():
    result = solve_on_steps(matpower("case9").with_controls(shunts={9: (1, 9.9, 3)}))
    assert result.shunt[8] == approx(7)
    assert not [limit for limit in result.binding if limit.kind.startswith("shunt")]


def test_the_far_step_is_taken_if_the_near_one_is_infeasible():
    case = matpower("case9").with_controls(shunts={5: (0, 40, 40)})
    floor = type("Shunt", (mopf.Index,), {"terms": lambda *_: [mopf.terms.Power("shunt")]})()
    assert solve_on_steps(case, floor, subject_to=[floor >= 5]).shunt[4] == approx(40)
    with pytest.raises(mopf.Infeasible, match="no feasible steps") as raised:
        mopf.solve(case, floor, subject_to=[floor >= 5, floor <= 30], discrete=True)
    assert not raised.value.diagnosis.relaxed_case.shunt_control[:, 3].any()


def test_a_grid_on_which_plain_rounding_fails():
    solve_on_steps(pglib("300_ieee").with_controls(taps=STEPS))


def test_limits_and_named_targets_hold_through_the_rounds():
    limit = mopf.ActiveDeviation("least-cost") <= 20
    result = solve_on_steps(bundled("ieee30"), mopf.Loss(), subject_to=[limit])
    assert result.limits[0].limit is limit
    assert np.abs(result.pg - solve(bundled("ieee30")).pg).sum() == approx(20, rel=1e-4)


def test_the_gap_of_a_maximised_index_is_positive():
    assert 0 < solve_on_steps(bundled("ieee30"), mopf.Loadability()).discrete_gap < 1e-2


def test_without_steps_nothing_changes():
    assert solve(bundled("ieee57"), discrete=True).discrete_gap == 0


def test_with_security():
    security = mopf.Security([1, 2], redispatch=0.1)
    result = solve_on_steps(bundled("ieee30"), security=security)
    assert len(result.security.secured) == 2
    assert result.objective == approx(solve(bundled("ieee30"), security=security).objective, 1e-3)
