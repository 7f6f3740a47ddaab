"""A target that is an optimum is solved for once, and belongs to its case."""

from unittest.mock import patch

from pytest import approx

import mopf
from mopf import targets


def test_an_optimum_is_solved_once_for_each_case():
    case = mopf.load_case("ieee30")
    indices = mopf.ActiveDeviation("least-cost"), mopf.ReactiveDeviation("least-cost")
    with patch.object(targets, "Task", wraps=targets.Task) as solve:
        for solves, one in enumerate([case, case.with_loads(0.9)], 1):
            optimum = mopf.solve(one)
            assert [optimum.value(index) for index in indices] == approx([0, 0], abs=1e-6)
            assert solve.call_count == solves
