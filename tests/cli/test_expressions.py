import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mopf
from mopf.study_files import parse_index, parse_limit

COST, LOSS = mopf.Cost(), mopf.Loss()


@pytest.mark.parametrize(
    ("text", "index"),
    [
        ("cost", COST),
        ("cost+40*loss", COST + 40 * LOSS),
        ("cost + 40 loss", COST + 40 * LOSS),
        (" cost\n + loss * 4e1 ", COST + 40 * LOSS),
        ("cost - -.5 * loss", COST + 0.5 * LOSS),
        ("cost \N{MINUS SIGN} 2 \N{MULTIPLICATION SIGN} loss", COST - 2 * LOSS),
        ("2 * (cost + loss / 4) - loss", 2 * COST + 0.5 * LOSS - LOSS),
        ("VoltageDeviation()", mopf.VoltageDeviation()),
        ("voltage_deviation(1.02, norm=1,)", mopf.VoltageDeviation(1.02, norm=1)),
        ("voltage-deviation(buses=[3, 4])", mopf.VoltageDeviation(buses=[3, 4])),
        ("voltage-deviation(buses='load')", mopf.VoltageDeviation(buses="load")),
        ("active-deviation", mopf.ActiveDeviation("case")),
        ("active-deviation(least-cost, capacity)", mopf.ActiveDeviation("least-cost", "capacity")),
        ("reactive-deviation(norm=2)", mopf.ReactiveDeviation("midrange", norm=2)),
        ("linear(pg={1: 1, 3: -1}, va={5: 2})", mopf.Linear(pg={1: 1, 3: -1}, va={5: 2})),
        ("interface-flow([2, -6, (9, 6), North])", mopf.InterfaceFlow([2, -6, (9, 6), "North"])),
        ("cost - reserve(2)", COST - mopf.Reserve(2)),
        ("redispatch-cost", mopf.RedispatchCost("case")),
        ("reactive-cost([[1, 0], [2.5, 0]])", mopf.ReactiveCost([[1, 0], [2.5, 0]])),
        ("interchange-deviation({1: 2.5, 2: -3})", mopf.InterchangeDeviation({1: 2.5, 2: -3})),
    ],
)
def test_an_expression_is_the_index_that_python_would_give(text, index):
    assert repr(parse_index(text)) == repr(index)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("loss<=15", LOSS <= 15),
        ("cost + loss \N{GREATER-THAN OR EQUAL TO} -1.5", COST + LOSS >= -1.5),
        ("-1 <= 2 loss <= 15", (2 * LOSS).between(-1, 15)),
        ("15 >= loss >= 14", LOSS.between(14, 15)),
        ("loss = 15", LOSS.between(15, 15)),
        ("loss==15", LOSS.between(15, 15)),
        ("soft-limit(loss, 40)", mopf.SoftLimit(LOSS, 40)),
        (
            "soft-limit(cost + loss, weight=1, scale=100, rho-min=1e-4, rho_max=inf)",
            mopf.SoftLimit(COST + LOSS, 1, 100, 1e-4, math.inf),
        ),
    ],
)
def test_limits(text, limit):
    assert repr(parse_limit(text)) == repr(limit)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "expected the name of an index at the end"),
        ("los", "did you mean 'loss'"),
        ("happiness", "choose from active-deviation"),
        ("cost-loss", "put spaces round the minus"),
        ("cost * loss", "expected a number at column 8, not 'loss'"),
        ("cost + 1,5 loss", "column 9, not ','"),
        ("cost / 0", "division by zero"),
        ("1e999 loss", "finite"),
        ("(cost", r"expected '\)' at the end"),
        ("(" * 500 + "cost", "nested more than 20 deep"),
        ("loss(1)", "takes no arguments"),
        ("tap-deviation(1, 2, 3)", "takes target, norm"),
        ("tap-deviation(nrom=1)", "did you mean 'norm'"),
        ("tap-deviation(1, target=1)", "target twice"),
        ("tap-deviation(norm=1, norm=2)", "norm is given twice"),
        ("tap-deviation(norm=1, 2)", "expected name=value"),
        ("tap-deviation(norm=3)", "must be 1 or 2"),
        ("var-addition(5)", "must be a name or a list"),
        ("var-addition([[5]])", "not of lists"),
        ("reactive-cost([[1], [1, 2]])", "of one length"),
        ("interchange-deviation", "needs its schedule, as in"),
        ("soft-limit(loss, 1)", "goes with the limits"),
        ("print('x')", "no index is called 'print'"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_index_is_refused_with_its_cause(text, cause):
    with pytest.raises(mopf.CaseError, match=cause):
        parse_index(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("loss", "expected <=, >= or = at the end"),
        ("loss < 15", "expected <=, >= or = at column 6"),
        ("1 <= loss >= 2", "expected '<=' at column 11"),
        ("2 <= loss <= 1", "out of order"),
        ("loss = inf", "nothing can meet"),
        ("loss <= cost", "expected a number"),
        ("loss <= 15 MW", "expected the end"),
        ("soft-limit(loss)", "needs its weight"),
        ("soft-limit(loss, weight=-1)", "must not be negative"),
    ],
)
def test_a_bad_limit_is_refused_with_its_cause(text, cause):
    with pytest.raises(mopf.CaseError, match=cause):
        parse_limit(text)


WORDS = [*"()[]{},:=+-*/' ", "<=", "0", "2", "inf", "loss", "soft-limit(", "tap-deviation(", "norm"]


@given(st.lists(st.sampled_from(WORDS), max_size=10).map("".join))
def test_any_text_is_parsed_or_refused(text):
    for parse in (parse_index, parse_limit):
        with suppress(mopf.CaseError):
            parse(text)
