"""Each multiplier is the slope of the optimum, in its documented sign and unit."""

import numpy as np
import pytest
from pytest import approx

import mopf
from tests.checks import bundled, matpower, pglib, solve

TOL = 1e-9


def slope(changed, step, objective=None):
    above, below = (
        mopf.solve(changed(move), objective or mopf.Cost(), tol=TOL) for move in (step, -step)
    )
    return (above.objective - below.objective) / (2 * step)


def ieee30(**limits):
    return bundled("ieee30").with_limits(**limits)


def controls(**ranges):
    return bundled("ieee30").with_controls(**ranges)


def reversed_first_branch(rating):
    branch = ieee30(rating={1: rating}).branch.copy()
    branch[0, :2] = branch[0, 1::-1]
    return bundled("ieee30").replace(branch=branch)


def with_dc_line(low, high, column):
    line = np.array([[1, 30, 1, 0, 0, 0, 0, 1, 1, 0, 8, -5, 5, -9, 9, 0, 0.01]])
    line[0, column : column + 2] = low, high
    return bundled("ieee30").replace(dcline=line)


# For each kind: the element, its limit, the unit, and the case with that limit at x.
LIMITS = [
    ("vm_max", 1, 1.05, "pu", lambda x: ieee30(vm_max={1: x})),
    ("vm_min", 30, 1.025, "pu", lambda x: ieee30(vm_min={30: x})),
    ("pg_max", 1, 150, "MW", lambda x: ieee30(pg_max={1: x})),
    ("pg_min", 3, 30, "MW", lambda x: ieee30(pg_min={3: x})),
    ("qg_max", 3, 10, "Mvar", lambda x: ieee30(qg_max={3: x})),
    ("qg_min", 2, 45, "Mvar", lambda x: ieee30(qg_min={2: x})),
    ("flow_from", 1, 90, "MVA", lambda x: ieee30(rating={1: x})),
    ("flow_to", 1, 90, "MVA", reversed_first_branch),
    ("flow_from", 1, 90, "MW", lambda x: ieee30(rating={1: x}).replace(flow_limit="active")),
    ("angle_max", 1, 2.5, "degrees", lambda x: ieee30(angle_max={1: x})),
    ("angle_min", 1, 3.6, "degrees", lambda x: ieee30(angle_min={1: x})),
    ("tap_max", 36, 0.94, "pu", lambda x: controls(taps={36: (0.9, x)})),
    ("tap_min", 36, 1.02, "pu", lambda x: controls(taps={36: (x, 1.1)})),
    ("shift_max", 15, -4, "degrees", lambda x: controls(shifts={15: (-9, x)})),
    ("shift_min", 15, 4, "degrees", lambda x: controls(shifts={15: (x, 9)})),
    ("shunt_max", 24, 1, "Mvar", lambda x: controls(shunts={24: (0, x)})),
    ("shunt_min", 29, 6, "Mvar", lambda x: controls(shunts={29: (x, 9)})),
    ("dc_pf_max", 1, 5, "MW", lambda x: with_dc_line(0, x, 9)),
    ("dc_qt_min", 1, 6, "Mvar", lambda x: with_dc_line(x, 9, 13)),
]


@pytest.mark.parametrize(("kind", "element", "limit", "unit", "case_at"), LIMITS)
def test_limit_of_the_grid(kind, element, limit, unit, case_at):
    result = solve(case_at(limit), tol=TOL)
    multiplier = getattr(result.multipliers, kind)[element - 1]
    loosening = -1 if kind.endswith("min") else 1
    gain = -slope(lambda move: case_at(limit + loosening * move), 1e-4 * abs(limit))
    assert gain > 1e-3
    assert multiplier == approx(gain, rel=2e-3)
    (binding,) = (one for one in result.binding if (one.kind, one.element) == (kind, element))
    assert (binding.limit, binding.unit, binding.multiplier) == (limit, unit, multiplier)


def test_a_limit_on_current_binds_at_both_ends():
    def case_at(move):
        return ieee30(rating={1: 90 + move}).replace(flow_limit="current")

    prices = solve(case_at(0), tol=TOL).multipliers
    assert prices.flow_from[0] + prices.flow_to[0] == approx(-slope(case_at, 1e-2), rel=2e-3)


@pytest.mark.parametrize("objective", [mopf.Cost(), mopf.Loss()], ids=["cost", "loss"])
@pytest.mark.parametrize(("price", "load", "column"), [("lmp", "pd", 2), ("lmp_q", "qd", 3)])
def test_bus_prices(price, load, column, objective):
    case = pglib("30_ieee")
    rise = slope(
        lambda move: case.with_loads(**{load: {30: case.bus[29, column] + move}}), 1e-2, objective
    )
    assert getattr(solve(case, objective, tol=TOL), price)[29] == approx(rise, rel=1e-3)


@pytest.mark.parametrize(
    ("objective", "limit", "bound"),
    [
        (mopf.Cost(), lambda x: mopf.Loss() <= x, 6),
        (mopf.Cost(), lambda x: mopf.Loadability() >= -x, -1.2),
        (mopf.Loadability(), lambda x: mopf.Cost() <= x, 1000),
        (mopf.Loss(), lambda x: mopf.VoltageDeviation(norm=1) <= x, 0.4),
    ],
)
def test_limit_on_an_index(objective, limit, bound):
    step = 1e-4 * abs(bound)
    tighter, result, looser = (
        solve(bundled("ieee30"), objective, subject_to=[limit(bound + move)], tol=TOL)
        for move in (-step, 0, step)
    )
    gain = abs(tighter.objective - looser.objective) / (2 * step)
    assert result.limits[0].multiplier == approx(gain, rel=1e-3)


def test_limits_that_do_not_bind_have_no_price():
    result = solve(matpower("case9"), subject_to=[mopf.Loss() <= 50])
    assert {one.kind for one in result.binding} == {"vm_max"}
    assert not result.multipliers.flow_from.any() and not result.multipliers.pg_max.any()
    assert result.limits[0].multiplier == approx(0, abs=1e-4)
