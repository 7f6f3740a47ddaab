"""What the secure search does only for large models, tried on small ones."""

from dataclasses import replace

import numpy as np
import pytest

import mopf
from benchmarks.peers.grids import pglib
from benchmarks.security import worst_violation
from mopf.case.columns import Branch
from mopf.model import dissection
from mopf.results.post_contingency import PostContingency
from mopf.studies.security import rounds, search
from mopf.studies.security.conflicts import Conflicts
from mopf.studies.security.loading import Loading

SECURITY = mopf.Security("all", (), 0.1, 0.02, True)


def assert_same_dispatch(found, expected):
    assert found.security.secured == expected.security.secured
    assert found.objective == pytest.approx(expected.objective, rel=1e-4)
    assert worst_violation(found) < 1.01e-6


@pytest.fixture(scope="module")
def plain():
    return mopf.solve(pglib("118_ieee"), security=SECURITY)


@pytest.mark.parametrize("kind", ["apparent", "active", "current"])
@pytest.mark.parametrize("name", ["300_ieee", "1354_pegase"])
def test_no_flow_is_beyond_its_estimate(name, kind):
    case = pglib(name)
    result = mopf.solve(case)
    start, end = np.hypot(result.pf, result.qf), np.hypot(result.pt, result.qt)
    flows = {
        "apparent": np.maximum(start, end),
        "active": np.maximum(abs(result.pf), abs(result.pt)),
        "current": (np.array([start, end]) / result.vm[case._branch_ends]).max(axis=0),
    }[kind]
    state = PostContingency(result.vm, result.va, result.pg, result.qg)
    is_high = Loading(case.replace(flow_limit=kind), flows * (1 - 1e-7)).is_high(state, 1)
    assert is_high[flows > 1e-6].all()
    assert Loading(case, case.branch[:, Branch.RATE_A]).is_high(state).mean() < 0.5


def test_limits_that_a_copy_left_out_are_added_once_they_are_passed(plain, monkeypatch):
    monkeypatch.setattr(search, "LARGE_MODEL", 0)
    monkeypatch.setattr(Loading.is_high, "__defaults__", (1.0,))
    verdicts, check = [], rounds.Rounds.may_pass_a_limit

    def recorded(self, run):
        verdicts.append(check(self, run))
        return verdicts[-1]

    monkeypatch.setattr(rounds.Rounds, "may_pass_a_limit", recorded)
    assert_same_dispatch(mopf.solve(pglib("118_ieee"), security=SECURITY), plain)
    assert any(verdicts)


def test_outages_that_wait_are_screened_in_the_end(plain, monkeypatch):
    monkeypatch.setattr(search, "LARGE_MODEL", 0)
    monkeypatch.setattr(rounds, "SCREENED_PER_COPY", 0)
    assert_same_dispatch(mopf.solve(pglib("118_ieee"), security=SECURITY), plain)


def test_a_dissected_network_gives_the_same_dispatch(plain, monkeypatch):
    monkeypatch.setattr(dissection, "LEAST_WORK", 0)
    assert_same_dispatch(mopf.solve(pglib("118_ieee"), security=SECURITY), plain)


def test_the_highest_prices_at_a_stall_show_the_outages_that_conflict(monkeypatch):
    """Each of these can be survived alone, but the loss of branch 546 not with all the others."""
    case = pglib("793_goc")
    security = replace(SECURITY, branches=[168, 212, 390, 546, 549, 600, 619, 767, 807, 813, 893])
    expected = mopf.solve(case, security=security)
    monkeypatch.setattr(search, "HUGE_FACTOR", 0)
    monkeypatch.setattr(Conflicts, "drop_conflicting", None)
    monkeypatch.setattr(Conflicts, "reconcile", None)
    found = mopf.solve(case, security=security)
    assert len(found.security.conflicting) == 1
    assert_same_dispatch(found, expected)
