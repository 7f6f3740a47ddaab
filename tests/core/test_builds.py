"""The core's builds. A process has only one, so another is tested in a second process."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from benchmarks.peers.grids import published_costs
from mopf._core.processor import BUILDS
from tests.checks import pglib, solve

ROOT = Path(__file__).parents[2]
CASES = ["30_ieee__api", "118_ieee", "300_ieee__sad"]
KERNEL_TESTS = [
    *(f"tests/core/test_{name}.py" for name in ("block_ldl", "derivatives", "kkt")),
    "tests/studies/test_screening.py::test_chord_steps_settle_most_outages_and_change_no_verdict",
    "tests/studies/test_screening.py::test_corrections_settle_more_outages_within_the_limits",
    "tests/studies/test_contingency_analysis.py"
    "::test_chord_steps_settle_the_outages_whatever_their_companions",
]
FOLDERS = """
from pathlib import Path
from mopf._core import block_ldl, branches, chord, iterate
print(*(Path(module.__file__).parent.name for module in (block_ldl, branches, chord, iterate)))
"""
SOLVES = f"""
import json
from tests.checks import pglib, solve
results = [solve(pglib(name)) for name in {CASES}]
print(json.dumps([(result.objective, result.pg.tolist()) for result in results]))
"""
SECURE = """
import mopf
from tests.checks import pglib
security = mopf.Security("all", (), 0.1, 0.02, True)
print(mopf.solve(pglib("118_ieee"), security=security).pg.tolist())
"""


def python(*arguments, portable="1"):
    environment = {**os.environ, "MOPF_PORTABLE": portable}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def test_the_fastest_build_is_used_unless_the_portable_one_is_asked_for():
    fastest = [BUILDS[0], *["avx2"] * 3] if BUILDS else ["_core"] * 4
    assert python("-c", FOLDERS, portable="0").split() == fastest
    assert python("-c", FOLDERS).split() == ["_core"] * 4


def test_every_tuned_build_gives_the_same_digits():
    """So that a secure dispatch, which rounding can change, is alike on any such processor."""
    before = "from mopf import _core\nfrom mopf._core.processor import BUILDS\n"
    only_avx2 = before + "del _core.__path__[: max(len(BUILDS) - 1, 0)]\n"
    assert python("-c", only_avx2 + SECURE, portable="0") == python("-c", SECURE, portable="0")


def test_the_portable_build_gives_the_same_answers():
    for name, (objective, pg) in zip(CASES, json.loads(python("-c", SOLVES)), strict=True):
        fastest = solve(pglib(name))
        assert objective == pytest.approx(published_costs()[name], rel=1e-4)
        assert objective == pytest.approx(fastest.objective, rel=1e-6)
        assert_allclose(pg, fastest.pg, atol=1e-2)


def test_the_portable_build_passes_the_tests_of_the_kernels():
    bad_index = "error::pytest.PytestUnraisableExceptionWarning"  # in a build with bounds checks
    python("-m", "pytest", "-q", "-p", "no:cacheprovider", "-W", bad_index, *KERNEL_TESTS)
