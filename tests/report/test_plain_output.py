"""Digits, units, the tables of outages, and what a notebook shows."""

from dataclasses import replace

import numpy as np
import pytest

import mopf
from mopf._numbers import amount
from mopf.report import write_report
from mopf.tables import Column, table_of

MARKUP = "=<img src=x>[bold]"


@pytest.fixture(scope="module")
def case():
    plain = mopf.load_case("ieee30")
    names = {f"{x}_name": [MARKUP] * len(getattr(plain, x)) for x in ("bus", "gen", "branch")}
    return plain.replace(name=MARKUP, **names)


@pytest.fixture(scope="module")
def secured(case):
    return mopf.solve(case, security=mopf.Security(redispatch=0.1, skip_unsurvivable=True))


@pytest.mark.parametrize(
    ("number", "unit", "text"),
    [
        (9.0045512, "MW", "9.005 MW"),
        (-3e-13, "MW", "0.000 MW"),
        (0.00123456, "MW", "0.00123456 MW"),
        (147386.7512, "$/h", "147,386.75 $/h"),
        (-1e-13, "", "0"),
    ],
)
def test_digits(number, unit, text):
    assert amount(number, unit) == text


def test_noise_is_hidden_and_small_columns_are_not():
    assert Column("x", np.array([2.5, -3e-8, 21311534.2])).shown() == ["2.5", "0", "21311534"]
    assert Column("x", np.array([2e-7, 1e-13])).shown() == ["2e-07", "0"]


def test_prices_show_their_unit_and_files_keep_their_headings(secured, tmp_path):
    assert "lmp [$/MWh]" in secured._repr_html_() and "808.44 $/h" in repr(secured)
    write_report(secured, tmp_path)
    assert ",lmp," in (tmp_path / "buses.csv").read_text(encoding="utf-8-sig")
    for name in ("base_case_limits", "post_contingency_limits", "outage_actions"):
        text = (tmp_path / f"{name}.csv").read_text(encoding="utf-8-sig")
        assert f"'{MARKUP}" in text and f",{MARKUP}" not in text


def test_the_base_case_table_has_only_limits_that_the_base_case_reaches(secured):
    table = table_of(secured, "base_case_limits")
    assert 0 < len(table) < len(secured.binding)
    for kind, element, limit in zip(table["kind"], table["element"], table["limit"], strict=True):
        value = getattr(secured, kind.rpartition("_")[0])[element - 1]
        assert value == pytest.approx(limit, rel=1e-3)


def test_each_limit_after_an_outage_and_each_action_has_a_row(secured):
    report = secured.security
    for name, lists in (
        ("post_contingency_limits", report.binding),
        ("outage_actions", report.unsurvivable),
    ):
        table = table_of(secured, name)
        wanted = [(str(lost), one.where) for lost, own in lists.items() for one in own]
        assert wanted and list(zip(table["outage"], table["where"], strict=True)) == wanted
    assert "limits" not in [x.name for x in table_of(secured, "outages").brief().columns]


def test_an_allowance_is_named_where_it_helps():
    case, outages = mopf.load_case("ieee57"), [8, 10, 39, 59, 69, 70]
    with pytest.raises(mopf.Infeasible, match=r"voltage_band=\.\.\.\) above 0 may help"):
        mopf.solve(case, security=mopf.Security(outages))
    assert mopf.solve(case, security=mopf.Security(outages, voltage_band=0.05)).security.secured


def test_no_allowance_is_named_where_none_helps(case):
    for security in (mopf.Security([36]), mopf.Security([36], redispatch=1, voltage_band=0.1)):
        with pytest.raises(mopf.Infeasible, match="no redispatch or voltage band would help"):
            mopf.solve(case, security=security)


def test_every_answer_is_short_text_in_a_notebook(case, secured):
    profiles = mopf.Profiles(load_scale=[1, 0.9])
    diagnosis = mopf.diagnose(case.with_limits(rating={1: 20, 2: 20}))
    assert diagnosis.actions
    for shown in (
        case,
        replace(diagnosis, actions=diagnosis.actions * 2000),
        secured,
        secured.multipliers,
        secured.security,
        mopf.payoff_table(case, ["cost", "loss"]),
        mopf.contingency_analysis(secured),
        mopf.solve_many(case, profiles),
        mopf.schedule(case, profiles),
    ):
        page = shown._repr_html_()
        assert "<table" in page and "<img" not in page and len(page) < 40_000
        assert len(repr(shown)) < 160
