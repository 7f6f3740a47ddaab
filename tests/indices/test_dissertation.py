"""The dissertation's problem. Expected values are Ipopt's, at a tolerance of 1e-10."""

import pytest
from pytest import approx

import mopf
from benchmarks.indices import dissertation_problem
from mopf import ActiveDeviation, ReactiveDeviation, SoftLimit, TapDeviation, VoltageDeviation
from tests.checks import assert_feasible, assert_optimum, bundled, pglib, solve

PC, QC = [0, 0, 500, 0, 276.8, 0, 500], [59.7, 49.9, 28, 14.8, 61, 8.9, 65]
QM = "midrange"


def soft_limits(weights, targets, floors):
    indices = ActiveDeviation(targets[0]), ReactiveDeviation(targets[1])
    return [
        SoftLimit(index, weight, scale=100, rho_min=floor)
        for index, weight, floor in zip(indices, weights, floors, strict=True)
    ]


@pytest.mark.parametrize(
    ("weights", "targets", "floors", "objective", "voltage", "p", "q", "cost"),
    [
        ((0, 0), (PC, QC), (0, 0), 0.04598331, 0.029813, None, None, None),
        ((10, 0), (PC, QC), (1e-3, 0), 0.06436461, 0.033691, 0.100, None, 144035.0),
        ((10, 10), (PC, QC), (1e-4, 1.8), 18.063268, 0.034886, 0.052, 10.74, 144027.8),
        ((0, 100), (PC, QM), (0, 1.3), 213.96577, 0.056633, None, 213.887, 165711.05),
        ((100, 0), (0, QM), (0.01, 0), 1263.3621, 0.058170, 1263.281, None, 167165.7),
        ((100, 100), (0, QM), (0.01, 1.3), 1477.6294, 0.055324, 1263.582, 213.974, 166060.7),
    ],
)
def test_ieee57_as_it_was_computed(weights, targets, floors, objective, voltage, p, q, cost):
    limits = soft_limits(weights, targets, floors)
    result = solve(bundled("ieee57"), VoltageDeviation() + TapDeviation(), subject_to=limits)
    assert_optimum(result, objective)
    assert result.value(VoltageDeviation()) == approx(voltage, rel=1e-3)
    assert p is None or result.limits[0].value == approx(p, rel=1e-3, abs=5e-4)
    assert q is None or result.limits[1].value == approx(q, rel=1e-3)
    assert cost is None or result.value(mopf.Cost()) == approx(cost, rel=1e-3)


@pytest.mark.parametrize(
    ("weights", "targets", "floors", "objective", "voltage", "prices"),
    [
        ((0, 0), (PC, QC), (0, 0), 0.01860696, 0.018607, ()),
        ((5e-4, 5e-4), (PC, QC), (1e-4, 1.8), 0.02035472, 0.019442, (5e-4, 0)),
        ((10, 0), (PC, QC), (1e-3, 0), 0.03691690, 0.026917, (3.663,)),
        ((10, 10), (PC, QC), (1e-4, 1.8), 18.033532, 0.032532, (9.665, 0)),
        ((10, 10), (PC, QC), (0, 0), 0.03412913, 0.034129, ()),
        ((1e4, 1e4), (PC, QC), (0, 0), 0.0341291, 0.034129, ()),
        ((100, 100), (0, QM), (0.01, 1.3), 1477.6107, 0.055340, (100, 100)),
    ],
)
def test_ieee57_as_it_is_printed(weights, targets, floors, objective, voltage, prices):
    limits = soft_limits(weights, targets, floors)
    result = solve(bundled("ieee57"), VoltageDeviation(), subject_to=limits)
    if weights == (5e-4, 5e-4):  # the reference is the second best of two optima, 0.02% apart
        assert result.objective <= objective * (1 + 1e-5)
        result = (
            solve(result.case, VoltageDeviation(), subject_to=limits, starts=20).optima[1].result
        )
    assert_optimum(result, objective, None if any(weights) else "ieee57 voltage-deviation")
    assert result.value(VoltageDeviation()) == approx(voltage, rel=1e-3)
    for ended, price in zip(result.limits, prices, strict=False):
        assert 100 * ended.multiplier == approx(price, rel=1e-3, abs=1e-3 * prices[0] * (not price))
    for ended, weight in zip(result.limits, weights, strict=True):
        assert 100 * ended.multiplier + ended.rho_multiplier == approx(weight)


@pytest.mark.parametrize(
    ("weights", "objective", "voltage", "p1"),
    [
        ((0, 0), 4.3063e-6, 4.3063e-6, None),
        ((0, 1), 1.0173527, 4.2154e-5, 166.62),
        ((0, 10), 10.170333, 3.2592e-3, 166.62),
        ((0, 100), 101.63525, 9.5496e-3, 166.62),
        ((1, 1), 1.0222238, 7.7321e-5, 10.10),
        ((10, 10), 10.216273, 5.9689e-3, 10.10),
        ((1e4, 1e4), 10207.198, 9.5491e-3, 10.10),
    ],
)
def test_four_bus(weights, objective, voltage, p1):
    limits = soft_limits(weights, ([10.1, 239.9], [0, 7.5]), (1e-5, 1e-5))
    result = solve(bundled("four_bus"), VoltageDeviation(), subject_to=limits)
    assert result.objective == approx(objective, rel=1e-5 if objective > 1e-4 else 1e-3)
    assert result.value(VoltageDeviation()) == approx(voltage, rel=1e-3)
    assert p1 is None or result.pg[0] == approx(p1, rel=1e-3)


@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize("weight", [1e-6, 1e4])
@pytest.mark.parametrize("name", ["30_ieee", "118_ieee", "300_ieee", "500_goc", "588_sdet"])
def test_far_targets_and_extreme_weights_converge(name, weight, norm):
    assert_feasible(dissertation_problem(pglib(name), weight, norm))
