"""An index that lacks its data, or is given nonsense, says so."""

import numpy as np
import pytest

import mopf
from mopf.terms import Absolute, Power
from tests.checks import bundled

BARE = bundled("ieee30").replace(gencost=(), emission=(), tap_control=())


def own(*terms):
    return type("Own", (mopf.Index,), {"terms": lambda self, case: terms})()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (mopf.Cost, "needs cost curves, and ieee30 has no gencost"),
        (lambda: mopf.RedispatchCost(0), "needs cost curves"),
        (lambda: mopf.ActiveDeviation(0, "cost"), 'weights="cost" needs cost curves'),
        (lambda: mopf.ActiveDeviation("least-cost"), "needs cost curves"),
        (mopf.ReactiveCost, "needs reactive cost curves"),
        (lambda: mopf.ReactiveCost([[1, 0]] * 2), "2 rows of coefficients for 6 units"),
        (lambda: mopf.ReactiveCost("steep"), "coefficients of ReactiveCost must be"),
        (lambda: mopf.ReactiveCost([]), "coefficients of ReactiveCost must be"),
        (mopf.Emission, "needs an emission table"),
        (mopf.TapDeviation, "needs controlled taps"),
        (lambda: mopf.ActiveDeviation([1, 2]), "target of ActiveDeviation has length 2.* needs 6"),
        (lambda: mopf.ActiveDeviation([1, 2, np.nan, 4, 5, 6]), "not a finite number in row 3"),
        (lambda: mopf.ActiveDeviation("midrange"), "cannot be 'midrange'; its names are 'case'"),
        (lambda: mopf.ReactiveDeviation(0, -1), "weights argument .* is negative"),
        (lambda: mopf.VoltageDeviation(norm=3), "must be 1 or 2"),
        (lambda: mopf.VoltageDeviation([[1], [1, 2]]), "target of VoltageDeviation must be"),
        (lambda: mopf.VoltageDeviation(buses=[99]), "no bus 99"),
        (lambda: mopf.VoltageDeviation(buses=["x"]), "buses argument of VoltageDeviation"),
        (lambda: mopf.VoltageDeviation(buses=[]), "buses argument of VoltageDeviation"),
        (lambda: mopf.VarAddition("loads"), "cannot be 'loads'"),
        (lambda: mopf.InterchangeDeviation({7: 0}), "no area 7"),
        (lambda: mopf.InterchangeDeviation({1: np.nan}), "schedule of area 1 must be a finite"),
        (lambda: mopf.LoadShed([1, 2]), "weights argument of LoadShed has length 2"),
        (lambda: mopf.Loadability([1, 2]), "direction of Loadability has length 2"),
        (lambda: mopf.ControlAction("yesterday"), "start of ControlAction must be a result"),
        (lambda: -mopf.ControlAction(), "can be minimised"),
        (lambda: -mopf.ActiveDeviation(0), "has kinks"),
        (lambda: np.inf * mopf.Loss(), "weight of loss must be a finite number"),
        (lambda: mopf.Loss() / 0, "divided by zero"),
        (lambda: mopf.Loss, "must be an index"),
        (lambda: own(Power("volts")), "no quantity is called 'volts'"),
        (lambda: mopf.Linear(), "needs coefficients"),
        (lambda: mopf.InterfaceFlow([]), "one or more branches"),
        (lambda: mopf.Reserve(1), "needs reserve zones"),
        (lambda: own(Absolute("pg", -1)), "not convex"),
        (lambda: own(3.0), "must come from mopf.terms"),
    ],
)
def test_bad_objective(make, message):
    with pytest.raises(mopf.CaseError, match=message):
        mopf.solve(BARE, make())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mopf.Loss() <= np.nan, "must be a number"),
        (lambda: mopf.Loss(), "takes limits"),
        (lambda: mopf.SoftLimit(mopf.Loss(), -1), "must not be negative"),
        (lambda: mopf.SoftLimit(mopf.Loss(), 1, scale=0), "must be positive"),
        (lambda: mopf.SoftLimit(mopf.Loss(), 1, rho_min=2, rho_max=1), "in order"),
        (lambda: mopf.ControlAction() >= 2, "limited from above"),
    ],
)
def test_bad_limit(make, message):
    with pytest.raises(mopf.CaseError, match=message):
        mopf.solve(BARE, mopf.Loss(), subject_to=[make()])
