import os
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def grids():
    """The folder of public grid files, which are not ours to bundle."""
    if "MOPF_GRIDS" not in os.environ:
        pytest.skip("MOPF_GRIDS is not set")
    return Path(os.environ["MOPF_GRIDS"])


@pytest.fixture(params=["block", "cholmod"])
def linear_solver(request):
    """Each back end. Continuous integration has both, so there a missing one is a failure."""
    if request.param == "cholmod" and not find_spec("sksparse") and "CI" not in os.environ:
        pytest.skip("scikit-sparse is not installed")
    return request.param
