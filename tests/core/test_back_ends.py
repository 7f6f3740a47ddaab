"""Every linear solver leads to the same answers."""

import sys

import numpy as np
import pytest

import mopf
from benchmarks.peers.ipopt import IpoptModel
from mopf._core.factorisation import Factorisation
from mopf._core.matrix import BlockMatrix
from mopf.model import workspace
from tests.checks import assert_feasible, bundled, matpower, solve


def test_limits_on_indices(linear_solver):
    case = bundled("ieee57")
    limits = [mopf.Loss() <= 14, mopf.VoltageDeviation() <= 0.03]
    result = solve(case, subject_to=limits, linear_solver=linear_solver)
    peer = IpoptModel(case.to_ppc())
    expected = peer.minimise(peer.cost(), [(peer.loss(), 14), (peer.voltage_deviation(), 0.03)])
    assert expected.success
    assert result.objective == pytest.approx(expected.objective, rel=1e-5)
    assert all(limit.multiplier > 0 for limit in result.limits)


def test_a_front(linear_solver):
    case, indices = matpower("case9"), [mopf.Cost(), mopf.Loss()]
    front = mopf.pareto(case, indices, points=6, linear_solver=linear_solver)
    assert len(front.results) == 6
    peer = IpoptModel(case.to_ppc())
    cheapest = peer.build(peer.cost(), [(peer.loss(), np.inf)])
    for result in sorted(front.results, key=lambda point: point.value(mopf.Loss()))[1:]:
        assert_feasible(result)
        expected = cheapest.solve(uppers=[result.value(mopf.Loss())])
        assert result.value(mopf.Cost()) == pytest.approx(expected.objective, rel=1e-5)


def test_without_the_extra_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "sksparse", None)
    monkeypatch.delitem(sys.modules, "mopf.model.cholmod", raising=False)
    with pytest.raises(ImportError, match=r"libsuitesparse-dev.*mopf\[cholmod\]"):
        mopf.solve(matpower("case9"), linear_solver="cholmod")


def test_an_unknown_back_end_is_refused():
    with pytest.raises(mopf.CaseError, match="'block' or 'cholmod', not 'mumps'"):
        mopf.solve(matpower("case9"), linear_solver="mumps")


def test_what_a_back_end_in_python_raises_reaches_the_caller(monkeypatch):
    class Exhausted(Factorisation):
        def factor_matrix(self):
            raise MemoryError("no room for the factors")

        def solve_in_place(self, b):
            pass

    def exhausted(_, ordering):
        return Exhausted(BlockMatrix(ordering.pattern))

    monkeypatch.setattr(workspace, "factorisation", exhausted)
    with pytest.raises(MemoryError, match="no room"):
        mopf.solve(matpower("case9"), linear_solver="cholmod")
