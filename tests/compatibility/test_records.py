"""The comparison lets additions through, and nothing else."""

import pytest

from tests.compatibility.names import parameters
from tests.compatibility.records import differences


def released(case, points=50, *, tol=1e-6, start=None): ...


@pytest.mark.parametrize(
    ("later", "is_compatible"),
    [
        (lambda case, points=50, *, start=None, more=1, tol=1e-6: 0, True),
        (lambda case=None, points=50, tol=1e-6, start=None, **more: 0, True),
        (lambda grid, points=50, *, tol=1e-6, start=None: 0, False),
        (lambda case, /, points=50, *, tol=1e-6, start=None: 0, False),
        (lambda case, more=1, points=50, *, tol=1e-6, start=None: 0, False),
        (lambda case, *, points=50, tol=1e-6, start=None: 0, False),
        (lambda case, points, *, tol=1e-6, start=None: 0, False),
        (lambda case, points=50, *, tol=1e-8, start=None: 0, False),
        (lambda case, points=50, *, tol=1e-6: 0, False),
        (lambda case, points=50, *, tol=1e-6, start=None, more: 0, False),
    ],
)
def test_signatures(later, is_compatible):
    old, new = ({"parameters": parameters(function)} for function in (released, later))
    assert (not [*differences(old, new)]) == is_compatible


@pytest.mark.parametrize(
    ("later", "is_compatible"),
    [
        ({"rows": [{"vm": 1.0, "va": 0.0}], "more": 1}, True),
        ({"rows": [{"vm": 1.000001}]}, False),
        ({"rows": [{"vm": None}]}, False),
        ({"rows": [{"v": 1.0}]}, False),
        ({"rows": []}, False),
        ({}, False),
    ],
)
def test_data(later, is_compatible):
    assert (not [*differences({"rows": [{"vm": 1.0}]}, later)]) == is_compatible
