"""What the tests of indices and studies share."""

from functools import cache
from pathlib import Path

import numpy as np

import mopf
from benchmarks.peers import grids
from benchmarks.peers.check import violations

DATA = Path(__file__).parent / "data"
bundled, pglib, matpower = map(cache, (mopf.load_case, grids.pglib, grids.matpower_case))

# The problems in which mopf ends below the reference, and how far below it may be, relatively.
BELOW_REFERENCE = {"ieee57 voltage-deviation": 3e-5}


def solve(case, *arguments, **options):
    """`mopf.solve`, with a result that the independent check finds feasible."""
    result = mopf.solve(case, *arguments, **options)
    assert result.case is case
    assert_feasible(result)
    return result


def assert_feasible(result):
    missed = violations(result.case.to_ppc(), result)
    assert max(missed.values()) <= 1e-6, missed


def assert_optimum(result, reference, name=None):
    """Feasible, and within 1e-5 of the reference. Lower only if `name` is in `BELOW_REFERENCE`."""
    assert_feasible(result)
    assert_excess((result.objective - reference) / abs(reference), name)


def assert_excess(excess, name):
    """Of an objective over its reference, at a point that the independent check finds feasible."""
    assert -BELOW_REFERENCE.get(name, 1e-5) <= excess <= 1e-5, (name, excess)


def pypower(routine, case, **options):
    from pypower.api import ppoption

    ppc = {key: case.to_ppc()[key] for key in ("version", "baseMVA", "bus", "gen", "branch")}
    ppc = {key: np.ascontiguousarray(x) if np.ndim(x) else x for key, x in ppc.items()}
    return routine(
        {**ppc, "gencost": case.gencost.copy()}, ppoption(VERBOSE=0, OUT_ALL=0, **options)
    )
