import numpy as np
import pytest

import mopf
from mopf import CaseError, CaseWarning
from tests.formats.cases import DATA

EXPECTED = [[2, 0, 0, 3, 0.0125, 20.5, 1250], [2, 0, 0, 3, 0.25, 18, 0]]


@pytest.fixture(scope="module")
def case():
    """Generators at buses 1 and 4, without costs."""
    return mopf.load_case("four_bus").replace(gencost=[], gen_name=("Itá", "Angra"))


@pytest.fixture
def csv(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "costs.csv").write_bytes(text.encode(encoding))
        return tmp_path / "costs.csv"

    return write


def test_coefficients_and_rows_from_python(case):
    costed = case.with_costs(quadratic=[0.0125, 0.25], linear=[20.5, 18], constant=[1250, 0])
    assert costed.gencost.tolist() == EXPECTED
    assert case.with_costs(linear=7).gencost.tolist() == [[2, 0, 0, 3, 0, 7, 0]] * 2
    assert case.with_costs(np.array(EXPECTED)).gencost.tolist() == EXPECTED
    mixed = case.with_costs([[2, 0, 0, 1, 5], [1, 0, 0, 2, 0, 0, 9, 90]])
    assert mixed.gencost.tolist() == [[2, 0, 0, 1, 5, 0, 0, 0], [1, 0, 0, 2, 0, 0, 9, 90]]
    assert not len(case.gencost)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give either"),
        ({"source": EXPECTED, "linear": 1}, "give either"),
        ({"linear": [1, 2, 3]}, "linear has 3 values, for 2 generators"),
        ({"linear": [1, np.nan]}, "gencost row 2"),
        ({"source": [EXPECTED[0], [2, 0, 0, 3, 1]]}, "row 2: too short"),
        ({"source": "absent.csv"}, r"absent\.csv: no such file"),
    ],
)
def test_bad_arguments(case, arguments, message):
    with pytest.raises(CaseError, match=message):
        case.with_costs(**arguments)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        (DATA / "costs.csv").read_text(),
        "sep=;\r\nName;C2;C1;C0\r\nAngra;0,25;18;0\r\n;;;\r\nItá;0,0125;20,5;1.250\r\n",
        "Custos\n\nBus\tLinear ($/MWh)\tquadratic\tconstant\n4\t18\t.25\t0\n1\t20.5\t1.25E-2\t1250",
        'c2, c1, c0,\n"0,0125", "20,5", "1 250,00",\n# peaker\n"0,25", 18, 0,\n',
    ],
    ids=range(4),
)
def test_a_csv_file_as_spreadsheets_save_it(case, csv, text, encoding):
    assert case.with_costs(csv(text, encoding)).gencost.tolist() == EXPECTED


def test_points_make_a_piecewise_cost(case, csv):
    path = csv("generator,mw,cost,linear\n1,0,0,\n1,100,900,\n1,700,9000,\n2,,,12\n")
    assert case.with_costs(path).gencost.tolist() == [
        [1, 0, 0, 3, 0, 0, 100, 900, 700, 9000],
        [2, 0, 0, 3, 0, 12, 0, 0, 0, 0],
    ]


def test_unlisted_generators_and_reactive_power_keep_their_costs(case, csv):
    with pytest.warns(CaseWarning, match=r"ignored \(1\): fuel"):
        costed = case.with_costs(EXPECTED * 2).with_costs(csv("gen,linear,fuel\n2,9,gas"))
    assert costed.gencost.tolist() == [EXPECTED[0], [2, 0, 0, 3, 0, 9, 0], *EXPECTED]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,20\n2,30", "line 1: no header"),
        ("gen,quadratic,liner\n1,1,20\n2,1,30", "line 1: .*'liner' .* did you mean 'linear'"),
        ("gen,liner\n1,20\n2,30", "line 1: .*'liner' .* did you mean 'linear'"),
        ("Costs\nquad,c1\n1,20\n2,30", "line 2: .*'quad' .* did you mean 'quadratic'"),
        ("c2,Linear_cost\n1,20\n2,30", "did you mean 'linear'"),
        ("c2,linear $/kWh\n1,20\n2,30", "did you mean 'linear'"),
        ("linear [$/MMBtu]\n20\n30", r"linear is in \$/MMBtu, .* give it in \$/MWh"),
        ("c1,c0 [$/day]\n20,1\n30,1", r"c0 is in \$/day"),
        ("gen,mw [pu],cost\n1,0,0", "mw is in pu"),
        ("linear [$/MWh]\n$/kWh\n20\n30", r"line 2: linear is in \$/kWh here"),
        ("gen,linear\n1,$20\n2,$30", r"line 2: linear is '\$20'"),
        ("gen,linear\n1,n/a\n2,30", "line 2: linear is 'n/a'"),
        ("generator,linear\n", "a header and no costs"),
        ("generator,linear\n1,20", "no cost for generator 2"),
        ("generator,linear\n1,20\n3,30", "line 3: the case has no generator 3"),
        ("generator,linear\n1,20\n1,30", "line 3: line 2 has a cost for generator 1 already"),
        ("bus,linear\n2,20", "line 2: the case has no generator at bus 2"),
        ("linear,gen\n#REF!,1", "line 2: linear is '#REF!'"),
        ("linear\n20", "1 costs for 2 generators"),
        ("generator,linear\n1,20,5\n2,30", "line 2: 3 cells, but the header has 2"),
        ("generator,linear\n1,20\n2,", "line 3: linear is blank"),
        ("generator,linear\n1,20\n2,n/a", "line 3: linear is 'n/a', not a number"),
        ("generator;linear\n1;1.250\n2;30", "line 2: .* decimal or thousands"),
        ("generator;linear\n1;2,5\n2;3.5", "line 3: .* the decimal mark ','"),
        ("gen,mw,cost\n1,0,0\n1,9,9\n2,0,0\n2,1,9\n2,9,10", "line 4: .*generator 2 is not convex"),
    ],
)
def test_a_bad_csv_file(case, csv, text, message):
    with pytest.raises(CaseError, match=rf"costs\.csv: .*{message}"):
        case.with_costs(csv(text))


@pytest.mark.parametrize(
    "text",
    [
        "c2 [$/MW^2h],linear [$/kWh],c0 [$/h]\n0.0125,0.0205,1250\n0.25,0.018,0",
        "c2 ($/(kWh)²),linear (ct/kWh),c0 (k€/h)\n1.25e-8,2.05,1.25\n2.5e-7,1.8,0",
        "c2 [R$/MW2/h],linear [USD per GWh],c0 [$]\n0.0125,20500,1250\n0.25,18000,0",
        "gen,c2,linear,c0\n,$/MW²h,$/MWh,$/h\n1,0.0125,20.5,1250\n2,0.25,18,0",
        "gen;c2;linear;c0\n-;;[EUR/kWh];(EUR/h)\n1;0,0125;0,0205;1250\n2;0,25;0,018;0",
        "gen,c2,c1 [$/kWh],c0 [-]\n-,-,-,-\n1,0.0125,0.0205,1250\n2,0.25,0.018,0",
    ],
    ids=range(6),
)
def test_units_in_the_header_or_under_it_are_converted(case, csv, text):
    assert case.with_costs(csv(text)).gencost == pytest.approx(np.array(EXPECTED))


def test_other_columns_are_not_taken_for_misspelt_ones(case, csv):
    with pytest.warns(CaseWarning, match=r"ignored \(4\)"):
        case.with_costs(csv("linear,time constant,contract,startup cost,comment" + "\n1,,,," * 2))


def test_the_units_of_points_are_converted(case, csv):
    path = csv("gen,mw [kW],cost [k$/h]\n1,0,0\n1,700000,9\n2,0,0\n2,500,1")
    assert case.with_costs(path).gencost[:, -2:].tolist() == [[700, 9000], [0.5, 1000]]


@pytest.mark.parametrize(("unit", "linear"), [("b", 2), ("$/h", 2), ("zł/kWh", 2000)])
def test_a_doubtful_unit_is_read_with_a_warning(case, csv, unit, linear):
    with pytest.warns(CaseWarning, match="linear in .* is read as") as caught:
        costed = case.with_costs(csv(f"linear ({unit})\n2\n2"))
    assert costed.gencost[0, 5] == pytest.approx(linear) and caught[0].filename == __file__
