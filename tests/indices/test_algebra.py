"""Sums, products and signs of indices have the values that arithmetic gives."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mopf
from tests.checks import bundled

COST, LOSS, ROOM = mopf.Cost(), mopf.Loss(), mopf.Loadability()
POINT = mopf.solve(bundled("ieee30"))
value = POINT.value

WEIGHTS = st.integers(-400, 400).map(lambda n: n / 4)


def sums(*indices):
    def grown(parts):
        return st.one_of(
            st.builds(lambda a, b: a + b, parts, parts),
            st.builds(lambda a, b: a - b, parts, parts),
            st.builds(lambda k, a: k * a, WEIGHTS, parts),
        )

    return st.recursive(st.sampled_from(indices), grown, max_leaves=5)


MAXIMISED = sums(ROOM, mopf.Loadability())
MIXED = sums(COST, LOSS, COST - 100 * ROOM, LOSS + ROOM)


def test_the_negative_of_a_sum_with_a_maximised_index():
    a = COST - 100 * ROOM
    assert (value(a), value(-a)) == approx((700.41, -700.41), abs=5e-3)


@given(st.tuples(MIXED, MIXED) | st.tuples(MAXIMISED, MAXIMISED), WEIGHTS)
def test_values_are_linear(pair, k):
    a, b = pair
    for index, expected in [
        (a + b, value(a) + value(b)),
        (a - b, value(a) - value(b)),
        (-a, -value(a)),
        (k * a, k * value(a)),
        (k * (a + b) / 2, k * (value(a) + value(b)) / 2),
    ]:
        assert value(index) == approx(expected, rel=1e-9, abs=1e-6)


def test_a_maximised_index_counts_in_favour_of_a_minimised_sum():
    for index in (COST + 100 * ROOM, 100 * ROOM + COST, COST - 100 * ROOM):
        assert not index.maximised and value(index) == approx(700.41, abs=5e-3)
    assert (2 * ROOM - ROOM).maximised and not (ROOM - 2 * ROOM).maximised
    with pytest.warns(mopf.CaseWarning, match="to maximise a difference"):
        assert not (100 * ROOM - COST).maximised
