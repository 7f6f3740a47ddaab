import numpy as np
import pytest

import mopf
from tests.report.reading import HOSTILE_NAMES


@pytest.fixture(scope="session")
def ieee30():
    return mopf.load_case("ieee30")


@pytest.fixture(scope="session")
def result(ieee30):
    return mopf.solve(ieee30, subject_to=[mopf.Loss() <= 8])


@pytest.fixture(scope="session")
def front(ieee30):
    return mopf.pareto(ieee30, [mopf.Cost(), mopf.Loss()], points=8, workers=1)


@pytest.fixture(scope="session")
def surface(ieee30):
    indices = [mopf.Cost(), mopf.Loss(), mopf.VoltageDeviation()]
    return mopf.pareto(ieee30, indices, points=10, workers=1)


@pytest.fixture(scope="session")
def secure(ieee30):
    return mopf.solve(
        ieee30,
        security=mopf.Security("all", redispatch=0.3, voltage_band=0.05, skip_unsurvivable=True),
    )


@pytest.fixture(scope="session")
def hostile():
    """A result whose names try to be formulas and markup."""
    case = mopf.load_case("four_bus").replace(
        name="</title><script>document.title = 'run'</script> $data",
        bus_name=HOSTILE_NAMES[:4],
        branch_name=HOSTILE_NAMES[4:],
    )
    return mopf.solve(case)


@pytest.fixture(scope="session")
def batch(ieee30):
    """Steps of half an hour, of which step 2 is infeasible."""
    times = np.datetime64("2025-06-01T10:00") + 30 * np.arange(5)
    profiles = mopf.Profiles([0.8, 1.0, 1.6, 1.1, 0.9], labels=times)
    return mopf.solve_many(ieee30, profiles, subject_to=[mopf.Loss() <= 10])
