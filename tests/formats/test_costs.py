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
