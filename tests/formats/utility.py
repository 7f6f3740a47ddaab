"""What the tests of the PWF, RAW and CDF readers share."""

import warnings
from pathlib import Path

import numpy as np
from pypower.api import makeYbus

import mopf
from mopf.case.columns import Bus, DcLine, Gen
from mopf.formats import parse

DATA = Path(__file__).parent / "data"
INF = np.inf

# The grid in data/valley.*, converted by hand.
VALLEY_BUS = [
    [1, 3, 0, 0, 0, 0, 1, 1.04, 0, 13.8],
    [2, 1, 0, 0, 0, 0, 1, 1.02, -3, 230],
    [3, 1, 120, 40, 0, 15, 2, 0.99, -7, 230],
    [40, 2, 10, 5, 0, 0, 2, 1.01, -4, 230],
]
VALLEY_GEN = [[1, 82, 20, 90, -60, 1.04], [40, 50, 10, 45, -30, 1.01]]
VALLEY_BRANCH = [
    [1, 2, 0, 0.06, 0, 150, 180, 180, 1.025, 0, 1],
    [2, 3, 0.012, 0.095, 0.16, 200, 240, 240, 0, 0, 1],
    [3, 40, 0.02, 0.11, 0.08, 0, 0, 0, 0, 0, 1],
    [2, 40, 0.001, 0.08, 0, 100, 120, 120, 1, -2.5, 1],
]


def assert_is_valley(case):
    np.testing.assert_allclose(case.bus[:, :10], VALLEY_BUS)
    np.testing.assert_allclose(case.gen[:, :6], VALLEY_GEN)
    np.testing.assert_allclose(case.branch[:, :11], VALLEY_BRANCH)
    np.testing.assert_allclose(case.tap_control, [[1, 0.9, 1.1, 0.0125]])
    np.testing.assert_allclose(case.shift_control, [[4, -20, 10, 1]])
    assert case.bus_name == ("Usina", "Serra", "São João", "Vale")
    assert case.base_mva == 100


def sample(name):
    return (DATA / name).read_text(encoding="utf-8")


def edited(text, old, new):
    assert text.count(old) == 1
    return text.replace(old, new)


def read(text):
    return parse(text.encode(), "sample")


def remarks(text):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mopf.CaseWarning)
        read(text)
    return "\n".join(str(warning.message) for warning in caught)


def card(*fields):
    """A line with each (last column, text) ending in that column."""
    line = ""
    for last, text in fields:
        line += str(text).rjust(last - len(line))
    return line


def admittance(case):
    """PYPOWER's bus admittance matrix, in MVA at 1 pu."""
    bus, branch = case.bus.copy(), case.branch.copy()
    bus[:, 0] = np.arange(len(bus))
    branch[:, :2] = case.bus_rows(branch[:, :2])
    return makeYbus(case.base_mva, bus, branch)[0] * case.base_mva


def mismatch(case):
    """The MVA by which each bus misses its balance in the stored state."""
    voltage = case.bus[:, Bus.VM] * np.exp(1j * np.radians(case.bus[:, Bus.VA]))
    flowing_out = voltage * (admittance(case) @ voltage).conj()
    missing = flowing_out + demand(case)
    gen = case.gen[case.gen_in_service]
    np.subtract.at(missing, case.bus_rows(gen[:, Gen.BUS]), gen[:, Gen.PG] + 1j * gen[:, Gen.QG])
    return np.abs(missing)


def demand(case):
    """Each bus's load, with what the DC links take from it."""
    load = case.bus[:, Bus.PD] + 1j * case.bus[:, Bus.QD]
    for link in case.dcline[case.dcline_in_service]:
        load[case.bus_rows(link[DcLine.FROM])] += link[DcLine.PF] - 1j * link[DcLine.QF]
        load[case.bus_rows(link[DcLine.TO])] -= link[DcLine.PT] + 1j * link[DcLine.QT]
    return load


def voltages(case):
    flow = mopf.power_flow(case)
    return flow.vm, flow.va


def assert_same_voltages(first, second, vm, va):
    np.testing.assert_allclose(first[0], second[0], rtol=0, atol=vm)
    np.testing.assert_allclose(first[1], second[1], rtol=0, atol=va)


def stored_voltages(case):
    return case.bus[:, Bus.VM], case.bus[:, Bus.VA]
