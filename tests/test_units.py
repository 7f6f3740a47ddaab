"""A number that looks like one in another unit is taken as it stands, with a warning."""

import warnings

import numpy as np
import pytest

import mopf
from tests.checks import bundled

CASE = bundled("ieee30")


@pytest.mark.parametrize(
    ("make", "slip", "meant", "unit"),
    [
        (lambda x: mopf.Security(redispatch=x), 10, 1, "redispatch is a fraction of Pmax"),
        (lambda x: mopf.Security(voltage_band=x), 2, np.inf, "voltage_band is in pu"),
        (lambda x: CASE.with_limits(vm_max=x), 138, 1.1, "vm_max is in pu"),
        (lambda x: CASE.with_limits(vm_max={3: x}), 105, np.inf, "vm_max is in pu"),
        (lambda x: CASE.with_controls(taps=x), (90, 110), (0.9, 1.1), "taps is in pu"),
        (lambda x: CASE.with_controls(taps={11: (0.9, 1.1, x)}), 1.25, 0.0125, "step .* in pu"),
        (CASE.with_loads, 110, 1.1, "loads is a factor"),
        (mopf.VoltageDeviation, 138, "case", "VoltageDeviation is in pu"),
        (mopf.VoltageDeviation, {3: 102}, {3: 1.02}, "VoltageDeviation is in pu"),
        (mopf.TapDeviation, 100, 1, "TapDeviation is in pu"),
    ],
)
def test_a_slip_of_unit_is_warned_of(make, slip, meant, unit):
    with pytest.warns(mopf.CaseWarning, match=unit) as caught:
        make(slip)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        make(meant)
