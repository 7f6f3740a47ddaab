import sys

import numpy as np
import pytest

import mopf
from mopf.case.columns import Branch, Gen
from mopf.report import Sweep
from mopf.tables import Column, Table, table_of, tables_of


def test_tables_follow_the_rows_of_the_case(result):
    case, tables = result.case, tables_of(result)
    assert list(tables) == ["generators", "buses", "branches", "binding_limits", "index_limits"]
    assert tables["buses"]["bus"].tolist() == case.bus_numbers.tolist()
    assert tables["generators"]["generator"].tolist() == [1, 2, 3, 4, 5, 6]
    assert tables["branches"]["loss"].sum() == pytest.approx(8)
    flow = np.maximum(np.hypot(result.pf, result.qf), np.hypot(result.pt, result.qt))
    assert tables["branches"]["of_rating"] == pytest.approx(
        100 * flow / case.branch[:, Branch.RATE_A]
    )
    assert tables["binding_limits"]["where"].tolist() == [limit.where for limit in result.binding]
    assert next(tables["index_limits"].shown_rows())[:3] == ("loss <= 8 MW", "8", "MW")


def test_a_dc_line_delivers_what_it_draws_less_its_loss(ieee30):
    line = [1, 30, 1, 0, 0, 0, 0, 1, 1, 10, 10, -5, 5, -5, 5, 0.5, 0.02]
    table = table_of(mopf.solve(ieee30.replace(dcline=[line])), "dc_lines")
    assert table["dc_pf"] == pytest.approx([10])
    assert table["delivered"] == pytest.approx([10 - 0.5 - 0.2])


def test_a_power_flow_has_no_prices_or_limits(ieee30):
    tables = tables_of(mopf.power_flow(ieee30))
    assert list(tables) == ["generators", "buses", "branches"]
    assert "lmp" not in [column.name for column in tables["buses"].columns]


def test_a_brief_table_keeps_a_column_only_if_it_says_something(ieee30, result):
    def names(point):
        return {column.name for column in table_of(point, "generators").brief().columns}

    gen = ieee30.gen.copy()
    gen[5, Gen.STATUS] = 0
    assert names(mopf.solve(ieee30.replace(gen=gen))) - names(result) == {"in_service"}


def test_every_outage_that_binds_or_was_left_out_is_listed(secure):
    table, security = table_of(secure, "outages"), secure.security
    findings = dict(zip(table["outage"], table["finding"], strict=True))
    assert findings["branch 13 (9-11)"] == "splits the grid"
    assert set(findings) == set(
        map(str, [*security.binding, *security.splitting, *security.unsurvivable])
    )


def test_numbers_are_shown_without_nan_or_minus_zero():
    assert Column("x", np.array([-1e-9, np.nan, np.inf]), decimals=2).shown() == ["0.00", "", "inf"]


def test_columns_of_the_same_name_stay_apart():
    table = Table("t", (Column("loss", np.array([1])), Column("loss", np.array([2]))))
    assert (table["loss"], table["loss (2)"]) == (1, 2)


def test_pandas_gets_buses_by_their_number(result):
    buses = result.to_pandas()
    assert buses.loc[30, "vm"] == result.vm[29]
    assert buses.attrs["units"]["va"] == "degrees"
    assert result.to_pandas("generators").loc[1, "pg"] == result.pg[0]


def test_errors_say_what_to_do(result, monkeypatch):
    with pytest.raises(mopf.CaseError, match="no table is called 'lines': use generators, buses"):
        result.to_pandas("lines")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_pandas()


def test_a_notebook_gets_short_tables_and_no_markup_from_names(result, front, hostile):
    assert "The first 12 of 30 rows" in result._repr_html_()
    assert f"<td>{front.values[0, 0]:.6g}</td>" in front._repr_html_()
    page = hostile._repr_html_()
    assert "&lt;img" in page
    assert "<img" not in page
    assert "script>" not in page


def test_a_sweep_tabulates_its_indices_and_limits(ieee30):
    weights = [1.0, 100.0]
    results = [mopf.solve(ieee30, subject_to=[mopf.SoftLimit(mopf.Loss(), w)]) for w in weights]
    table = Sweep("weight", weights, results, [mopf.Cost()]).table()
    assert table["limit 1 multiplier"] == pytest.approx(weights, rel=1e-4)
    assert table["objective"] == pytest.approx(table["cost"] + weights * table["limit 1 rho"])


@pytest.mark.parametrize(
    ("values", "results", "message"),
    [([1, 2], [], "2 values and 0 results"), ([1], [None], "entry 1 is None, not a Result")],
)
def test_a_sweep_needs_a_result_for_each_value(values, results, message):
    with pytest.raises(mopf.CaseError, match=f"the sweep of load.*{message}"):
        Sweep("load", values, results)
