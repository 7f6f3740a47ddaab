"""Screening by chord steps, and the states that are found again instead of kept."""

import pickle

import numpy as np
import pytest

import mopf
from benchmarks.security import worst_violation
from mopf.case.network import Network
from mopf.opf.options import Options
from mopf.results.post_contingency import DeferredPostContingency
from mopf.results.prices import limits_of
from mopf.studies.security import compensation, contingency_model, screening
from mopf.studies.security.contingencies import Contingencies
from mopf.studies.security.loading import Loading
from tests.checks import bundled, pglib

SECURITY = mopf.Security("all", (), 0.1, 0.02, True)


def screened(threads=1, **options):
    result = mopf.solve(pglib("118_ieee"))
    plan = Contingencies(Network(result.case), SECURITY, Options(**options))
    return screening.screen(plan, result, plan.outages, threads)


def test_chord_steps_settle_most_outages_and_change_no_verdict(monkeypatch):
    monkeypatch.setattr(screening, "MOST_KEPT", 0)
    quick = screened()
    assert sum(isinstance(one.after, DeferredPostContingency) for one in quick) > len(quick) / 2
    monkeypatch.setattr(screening, "FEWEST_FOR_CHORD", np.inf)
    assert [one.violation > 0 for one in quick] == [one.violation > 0 for one in screened()]


def test_corrections_settle_more_outages_within_the_limits(monkeypatch):
    monkeypatch.setattr(screening, "MOST_KEPT", 0)
    corrected = screened()
    monkeypatch.setattr(compensation, "MOST_CORRECTIONS", 0)
    plain = screened()
    monkeypatch.undo()
    gained = [
        (one, other)
        for one, other in zip(corrected, plain, strict=True)
        if type(one.after) is DeferredPostContingency is not type(other.after)
    ]
    assert len(gained) >= 10
    case = pglib("118_ieee")
    for one, other in gained:
        assert not other.violation
        for name in ("vm", "pg", "qg"):
            values = getattr(one.after, name)
            assert values == pytest.approx(np.clip(values, *limits_of(case, name)), abs=1e-6)


def test_estimates_are_near_the_least_violations(monkeypatch):
    estimates = [one.violation for one in screened()]
    monkeypatch.setattr(contingency_model, "PLAIN_VIOLATION", np.inf)
    assert estimates == pytest.approx([one.violation for one in screened()], rel=0.1)


@pytest.mark.parametrize("buses", [0, np.inf])
def test_verdicts_do_not_depend_on_which_branches_are_monitored(buses, monkeypatch):
    monkeypatch.setattr(screening, "BUSES_FOR_OWN_MODEL", buses)
    verdicts = [[one.violation > 0 for one in screened()]]
    for is_high in (False, True):
        every = np.full(len(pglib("118_ieee").branch), is_high)
        monkeypatch.setattr(Loading, "is_high", lambda *_, every=every: every)
        verdicts.append([one.violation > 0 for one in screened()])
    assert verdicts[0] == verdicts[1] == verdicts[2]


def test_a_state_is_the_same_kept_or_found_again_on_any_threads(monkeypatch, linear_solver):
    kept = screened(linear_solver=linear_solver)
    monkeypatch.setattr(screening, "MOST_KEPT", 0)
    deferred = pickle.loads(pickle.dumps(screened(2, linear_solver=linear_solver)))
    for one, other in zip(kept, deferred, strict=True):
        for name in ("vm", "va", "pg", "qg"):
            assert np.array_equal(getattr(one.after, name), getattr(other.after, name))


@pytest.mark.parametrize("count", [2, 5, 17])
def test_few_outages_of_a_large_grid_are_screened_alike_on_threads(count):
    result = mopf.solve(pglib("500_goc"))
    plan = Contingencies(Network(result.case), SECURITY, Options())
    alone, shared = (screening.screen(plan, result, plan.outages[:count], n) for n in (1, 2))
    assert len(alone) == count
    for one, other in zip(alone, shared, strict=True):
        assert one.violation == other.violation
        assert np.array_equal(one.after.vm, other.after.vm)


def test_a_front_whose_states_are_not_kept_is_secure_and_can_be_saved(monkeypatch, tmp_path):
    monkeypatch.setattr(screening, "MOST_KEPT", 0)
    front = mopf.pareto(bundled("ieee30"), [mopf.Cost(), mopf.Loss()], points=3, security=SECURITY)
    front.save(tmp_path)
    for result, loaded in zip(front.results, mopf.load_front(tmp_path).results, strict=True):
        assert DeferredPostContingency in map(type, result.security._after.values())
        assert max(worst_violation(result), worst_violation(loaded)) < 1.01e-6
