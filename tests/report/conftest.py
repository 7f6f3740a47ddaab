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


@pytest.fixture(scope="session")
def sunny():
    case = mopf.load_case("ieee30_solar")
    return case, mopf.load_profiles("sunny_day", case)


@pytest.fixture(scope="session")
def day(sunny):
    return mopf.schedule(
        *sunny, subject_to=[mopf.Emission() <= 6.6, mopf.each_step(mopf.Loss() <= 8)]
    )


@pytest.fixture(scope="session")
def days(sunny):
    """A front over four steps of unequal length."""
    times = np.datetime64("2025-06-01T10:00") + np.array([0, 30, 60, 180])
    profiles = mopf.Profiles(
        [0.8, 1.0, 1.1, 0.9], pg_max={7: [90, 60, 10, 0]}, hours=[0.5, 0.5, 2, 1], labels=times
    )
    limits = [
        mopf.each_step(mopf.Linear(pg={2: 1, 3: -1}) <= 25),
        mopf.each_step(mopf.SoftLimit(mopf.Loss(), 1, rho_min=6)),
        mopf.each_step(mopf.Reserve() >= 20),
        mopf.Emission() <= 2,
    ]
    indices = [mopf.Cost(), mopf.Loss()]
    return mopf.pareto(sunny[0], indices, profiles=profiles, subject_to=limits, points=4, workers=1)
