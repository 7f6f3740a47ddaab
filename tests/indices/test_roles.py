"""Every index in every role, and its value by a calculation that shares nothing with mopf's."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

import mopf
from mopf.terms import Absolute, Exponential, Hinge, Power
from tests.checks import assert_feasible, bundled, solve

IEEE30 = bundled("ieee30")
BUS = IEEE30.bus.copy()
BUS[:, 6] = 1 + (BUS[:, 0] > 8)
CASE = IEEE30.replace(bus=BUS)
PG, _, QMAX, QMIN, VG, _, _, PMAX, PMIN = CASE.gen[:, 1:10].T
LOADS = ~np.isin(BUS[:, 0], CASE.gen[:, 0])
TAPS, SHUNTS = [10, 11, 14, 35], CASE.shunt_control[:, 0].astype(int) - 1
TARGET = np.array([100, 60, 40, 30, 25, 30.0])


class OwnIndex(mopf.Index):
    def terms(self, case):
        yield from (Hinge("vm", 50, 1.02), Absolute("shunt", 0.1), Exponential("qg", 1, 0.02))
        yield Power("pg", 1e-8, 4, TARGET)


class OwnFlows(mopf.Index):
    def terms(self, case):
        yield from (Power("pf", 0.01, 2), Absolute("qt", 0.1), Power("va", 0.1, 2, -3.0))


def own_flows(r):
    return 0.01 * (r.pf**2).sum() + 0.1 * abs(r.qt).sum() + 0.1 * ((r.va + 3) ** 2).sum()


def own_index(r):
    kinks = 50 * np.maximum(r.vm - 1.02, 0).sum() + 0.1 * abs(r.shunt).sum()
    return kinks + np.exp(0.02 * r.qg).sum() + 1e-8 * ((r.pg - TARGET) ** 4).sum()


def cost(pg):
    return sum(np.polyval(row[4:7], p) for row, p in zip(CASE.gencost, pg, strict=True))


def emission(r):
    a, b, c, d, e = CASE.emission.T
    return (a + b * r.pg + c * r.pg**2 + d * np.exp(e * r.pg)).sum()


def export_of_first_area(r):
    start, end = CASE.branch[:, :2].T <= 8
    return r.pf[start & ~end].sum() + r.pt[end & ~start].sum()


def moved(r):
    moves = [
        (r.pg - PG)[1:] / 100,
        r.vm[~LOADS] - VG,
        (r.tap - CASE.branch[:, 8])[TAPS],
        (r.shunt - BUS[:, 5])[SHUNTS] / 100,
    ]
    return (abs(np.concatenate(moves)) > 1e-4).sum()


CATALOGUE = {
    "cost": (mopf.Cost(), lambda r: cost(r.pg)),
    "reactive-cost": (mopf.ReactiveCost([0.1, 1, 5]), lambda r: (0.1 * r.qg**2 + r.qg + 5).sum()),
    "redispatch-cost": (mopf.RedispatchCost(TARGET), lambda r: cost(r.pg - TARGET)),
    "emission": (mopf.Emission(), emission),
    "loss": (mopf.Loss(), lambda r: (r.pf + r.pt).sum()),
    "reactive-loss": (mopf.ReactiveLoss(), lambda r: (r.qf + r.qt).sum()),
    "voltage-deviation": (mopf.VoltageDeviation(), lambda r: ((r.vm - 1) ** 2).sum()),
    "load-voltages": (
        mopf.VoltageDeviation(1.01, 2, norm=1, buses="load"),
        lambda r: 2 * abs(r.vm - 1.01)[LOADS].sum(),
    ),
    "active-deviation": (mopf.ActiveDeviation(TARGET), lambda r: abs(r.pg - TARGET).sum()),
    "reserve": (
        mopf.ActiveDeviation("minimum", "capacity", 2),
        lambda r: ((r.pg - PMIN) ** 2 / (PMAX - PMIN)).sum(),
    ),
    "reactive-deviation": (
        mopf.ReactiveDeviation(QMAX, "cost", 2),
        lambda r: (CASE.gencost[:, 4] * (r.qg - QMAX) ** 2).sum(),
    ),
    "tap-deviation": (mopf.TapDeviation(0.85), lambda r: ((r.tap[TAPS] - 0.85) ** 2).sum()),
    "interchange-deviation": (
        mopf.InterchangeDeviation({1: 0}),
        lambda r: export_of_first_area(r) ** 2,
    ),
    "load-shed": (mopf.LoadShed(), lambda r: BUS[:, 2].sum() * 1.6 - r.pd.sum()),
    "loadability": (mopf.Loadability(), lambda r: r.pd.sum() / BUS[:, 2].sum()),
    "var-addition": (mopf.VarAddition(), lambda r: abs(r.var_added).sum()),
    "control-action": (mopf.ControlAction(), moved),
    "own": (OwnIndex(), own_index),
    "own flows": (OwnFlows(), own_flows),
    "linear": (
        mopf.Linear(pg={1: 1}, qg={2: 0.1}, vm={30: 50}, va={5: -2}),
        lambda r: r.pg[0] + 0.1 * r.qg[1] + 50 * r.vm[29] - 2 * r.va[4],
    ),
    "interface-flow": (mopf.InterfaceFlow([2, 3, -8]), lambda r: r.pf[1] + r.pf[2] + r.pt[7]),
    "spinning reserve": (mopf.Reserve(2), lambda r: r.reserve[:2].sum()),
}
CASES = {"load-shed": CASE.with_loads(1.6), "var-addition": CASE.with_limits(qg_max=3)}
ZONES = {"zones": [[0, 0, 1, 1, 1, 1], [1, 1, 0, 0, 0, 0]], "req": [9, 9], "status": 1}
CASES["spinning reserve"] = CASE.replace(extras={"reserves": ZONES})


@cache
def setting(label):
    """The index, a rival that it conflicts with, and the index's best and middling values."""
    (index, _), case = CATALOGUE[label], CASES.get(label, CASE)
    rival = mopf.Loss() if label in ("cost", "redispatch-cost") else mopf.Cost()
    best = solve(case, index)
    nudge = 0 if label == "control-action" else 1e-4 * abs(best.value(rival) / best.objective)
    worst = solve(case, rival + nudge * index).value(index)
    return case, index, rival, best, (best.objective + worst) / 2


def as_objective(case, index, rival, best, middle):
    assert best.objective == approx(best.value(index))
    assert index._sense * (middle - best.objective) > 1e-3 * abs(middle)
    return [best]


def in_a_sum(case, index, rival, best, middle):
    weight = abs(best.value(rival) / (middle - best.objective))
    result = solve(case, rival + weight * index)
    signed = weight * index._sense
    assert result.objective == approx(result.value(rival) + signed * result.value(index))
    assert result.objective <= best.value(rival + weight * index) + 1e-6 * abs(result.objective)
    return [result]


def under_a_limit(case, index, rival, best, middle):
    result = solve(
        case, rival, subject_to=[index >= middle if index.maximised else index <= middle]
    )
    if isinstance(index, mopf.ControlAction):
        assert result.limits[0].value <= middle
    else:
        assert result.limits[0].value == approx(middle, rel=1e-4)
        assert result.limits[0].multiplier > 0
    assert result.objective < best.value(rival)
    return [result]


def in_a_range(case, index, rival, best, middle):
    """The same optimum as under the one end that binds. A count or a kink has no lower limit."""
    one_sided = under_a_limit(case, index, rival, best, middle)[0]
    far = best.objective - index._sense * abs(middle)
    if any(isinstance(term, Absolute | Hinge) for term in terms_of(index, case)):
        with pytest.raises(mopf.CaseError, match=r"has kinks|can be minimised"):
            solve(case, rival, subject_to=[index.between(middle, middle)])
        return []
    ranges = [sorted((far, middle)), (middle, middle)]
    results = [solve(case, rival, subject_to=[index.between(*ends)]) for ends in ranges]
    for result in results:
        assert result.objective == approx(one_sided.objective, rel=1e-5)
        assert result.limits[0].multiplier == approx(one_sided.limits[0].multiplier, rel=0.02)
    return results


def terms_of(index, case):
    return [Absolute("pg")] if isinstance(index, mopf.ControlAction) else index.terms(case)


def under_a_soft_limit(case, index, rival, best, middle):
    weight = 1e3 * abs(best.value(rival) / (middle - best.objective))
    free_until = {"rho_max" if index.maximised else "rho_min": middle / 2}
    result = solve(case, rival, subject_to=[mopf.SoftLimit(index, weight, 2, **free_until)])
    assert result.limits[0].rho == approx(middle / 2, rel=1e-4)
    assert result.objective == approx(
        result.value(rival) + index._sense * weight * middle / 2, 1e-4
    )
    return [result]


def as_an_axis(case, index, rival, best, middle):
    front = mopf.pareto(case, [rival, index], points=4, workers=1)
    assert len(front) >= 3
    assert front.utopia[1] == approx(best.objective, rel=1e-3)
    assert front.values[:, 1] == approx([result.value(index) for result in front.results])
    assert (index._sense * np.diff(front.values[:, 1]) < 0).all()
    return front.results


@pytest.mark.parametrize(
    "role", [as_objective, in_a_sum, under_a_limit, in_a_range, under_a_soft_limit, as_an_axis]
)
@pytest.mark.parametrize("label", CATALOGUE)
def test_every_index_in_every_role(label, role):
    index, by_hand = CATALOGUE[label]
    for result in role(*setting(label)):
        assert_feasible(result)
        assert result.value(index) == approx(by_hand(result), rel=1e-9)


def test_the_catalogue_is_complete():
    public = {getattr(mopf, name) for name in mopf.__all__} - {mopf.Index}
    indices = {kind for kind in public if isinstance(kind, type) and issubclass(kind, mopf.Index)}
    assert indices <= {type(index) for index, _ in CATALOGUE.values()}


@pytest.mark.parametrize(
    ("kind", "array", "name", "optimised"),
    [
        (mopf.ActiveDeviation, "pg", "least-cost", mopf.Cost()),
        (mopf.ReactiveDeviation, "qg", "least-cost", mopf.Cost()),
        (mopf.ReactiveDeviation, "qg", "least-loss", mopf.Loss()),
    ],
)
def test_targets_that_are_optima(kind, array, name, optimised):
    point, target = solve(CASE, mopf.Emission()), getattr(solve(CASE, optimised), array)
    assert point.value(kind(name)) == approx(abs(getattr(point, array) - target).sum())


def test_targets_from_the_case():
    point = solve(CASE)
    assert point.value(mopf.ActiveDeviation("case")) == approx(abs(point.pg - PG).sum())
    middle = (QMIN + QMAX) / 2
    assert point.value(mopf.ReactiveDeviation("midrange")) == approx(abs(point.qg - middle).sum())
    listed = mopf.VoltageDeviation([1.0, 1.1], [1, 3], norm=1, buses=[30, 4])
    assert point.value(listed) == approx(abs(point.vm[29] - 1) + 3 * abs(point.vm[3] - 1.1))
