"""Optima found by Ipopt at a tolerance of 1e-10, and by PYPOWER."""

import numpy as np
import pytest
from pypower.api import runopf
from pytest import approx

import mopf
from benchmarks.indices import compare, twins, with_all_controls
from mopf import Cost, Loss, VoltageDeviation
from tests.checks import assert_excess, assert_optimum, bundled, matpower, pglib, pypower, solve

LOAD_VOLTAGES = VoltageDeviation(norm=1, buses="load")
RESERVE = mopf.ActiveDeviation("minimum", weights="capacity", norm=2)


@pytest.mark.parametrize(
    ("name", "load", "index", "optimum"),
    [
        ("four_bus", 1, Cost(), 1802.641),
        ("ieee57", 1, Cost(), 144014.20),
        ("ieee30", 1, Cost(), 800.4111),
        ("ieee57", 1, Loss(), 12.480253),
        ("ieee30", 1, Loss(), 3.0838827),
        ("ieee57", 1, mopf.ReactiveLoss(), -68.653717),
        ("ieee30", 1, mopf.ReactiveLoss(), -20.803774),
        ("ieee30", 1, mopf.Emission(), 0.20481716),
        ("ieee57", 1, VoltageDeviation(), 0.01860696),
        ("ieee30", 1, VoltageDeviation(), 0.00104863),
        ("ieee57", 1, LOAD_VOLTAGES, 0.6786243),
        ("ieee30", 1, LOAD_VOLTAGES, 0.0855756),
        ("ieee57", 1, mopf.ReactiveDeviation("midrange"), 213.88619),
        ("ieee57", 1, mopf.ReactiveDeviation("midrange", norm=2), 7277.1409),
        ("ieee57", 1, RESERVE, 813.22181),
        ("ieee30", 1, RESERVE, 93.441996),
        ("ieee57", 1, mopf.Loadability(), 1.3198764),
        ("ieee30", 1, mopf.Loadability(), 1.4862064),
        ("ieee57", 1.5, mopf.LoadShed(), 8.964442),
        ("ieee30", 1.6, mopf.LoadShed(), 31.367324),
        ("ieee57", 1.5, mopf.VarAddition(), 11.529545),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_single_index(name, load, index, optimum):
    result = solve(bundled(name).with_loads(load), index)
    assert_optimum(result, optimum, None if index is LOAD_VOLTAGES else f"{name} {index.name}")


@pytest.mark.parametrize(("norm", "optimum"), [(1, 4.8755716), (2, 4.3834182)])
def test_reactive_reserve_of_ieee30_which_has_several_local_optima(norm, optimum):
    index = mopf.ReactiveDeviation("midrange", norm=norm)
    assert_optimum(solve(bundled("ieee30"), index), optimum)


def test_sources_are_added_only_where_they_are_needed():
    result = solve(bundled("ieee57").with_loads(1.5), mopf.VarAddition())
    assert result.case.bus_numbers[abs(result.var_added) > 1e-3].tolist() == [31, 32, 33, 34]


def test_cost_under_a_limit_on_loss():
    result = solve(bundled("ieee57"), subject_to=[Loss() <= 15])
    assert result.objective == approx(154652.97, rel=1e-5)
    assert result.limits[0].multiplier == approx(2425.6, rel=1e-3)


def test_weighted_sums():
    result = solve(bundled("ieee30"), Cost() + 40 * Loss())
    assert result.objective == approx(1040.1101, rel=1e-5)
    assert (result.value(Cost()), result.value(Loss())) == approx((859.023, 4.5272), rel=1e-3)
    four = Cost() + 19 * mopf.Emission() + 22 * Loss() + 21 * LOAD_VOLTAGES
    assert solve(bundled("ieee30"), four).objective == approx(964.11695, rel=1e-5)


@pytest.mark.parametrize(
    ("loss", "deviation", "cost"), [(6.5929, 0.1588, 817.6611), (6.4917, 0.1931, 817.8011)]
)
def test_cost_at_published_compromises(loss, deviation, cost):
    limits = [Loss() <= loss, deviation >= LOAD_VOLTAGES]
    assert solve(bundled("ieee30"), subject_to=limits).objective == approx(cost, rel=1e-5)


def test_phase_shifter():
    assert solve(pglib("39_epri")).objective == approx(138415.56, rel=1e-5)
    result = solve(pglib("39_epri").with_controls(shifts={3: (-20, 20)}))
    assert result.objective == approx(137684.53, rel=1e-5)
    assert result.shift[2] == approx(7.532, rel=1e-3)


def test_interchange():
    schedule = mopf.InterchangeDeviation({1: 200, 2: -300, 3: 100})
    result = solve(pglib("73_ieee_rts"), Cost() + 0.1 * schedule)
    assert result.objective == approx(192827.98, rel=1e-5)
    assert result.export == approx([144.22, -190.22, 49.57], rel=1e-3)


@pytest.mark.parametrize("name", ["case9", "case30", "case118"])
def test_least_cost_and_prices_are_those_of_pypower(name):
    case = matpower(name)
    unrated = case.with_limits(rating=np.where(case.branch[:, 5] > 0, case.branch[:, 5], 9900))
    result, theirs = solve(case), pypower(runopf, unrated)
    assert theirs["success"]
    assert result.objective == approx(theirs["f"], rel=1e-6)
    assert result.lmp == approx(theirs["bus"][:, 13], rel=1e-3)
    assert result.lmp_q == approx(theirs["bus"][:, 14], abs=1e-3)


TWINS = twins(with_all_controls(pglib("24_ieee_rts")))


@pytest.mark.parametrize("label", TWINS)
def test_as_objective_and_as_limit_an_index_matches_ipopt(label):
    for match in compare(TWINS[label]):
        assert match.agrees, match
        assert_excess(match.excess, f"24_ieee_rts {label}")
