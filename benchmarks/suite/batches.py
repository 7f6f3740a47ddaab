"""Many scenarios of one grid in one call."""

import numpy as np

import mopf

from .common import OnEachCase, load


def load_scales(case: mopf.Case, count: int) -> np.ndarray:
    """Each load varies by 3% (one standard deviation), on a level of 0.93 that varies by 0.07."""
    rng = np.random.default_rng(0)
    level = 0.93 + 0.035 * rng.normal(size=(count, 1)).clip(-2, 2)
    scales = rng.normal(1, 0.03, size=(count, len(case.bus)))
    scales *= level
    return scales


class Scenarios(OnEachCase):
    """About 100,000 buses times steps."""

    params = (["14_ieee", "118_ieee", "1354_pegase"], [1, 2])
    param_names = ("case", "workers")
    number = 1

    def setup(self, case: str, workers: int) -> None:
        self.case = load(case)
        self.profiles = mopf.Profiles(load_scales(self.case, 100_000 // len(self.case.bus)))

    def time_solve_many(self, case: str, workers: int) -> None:
        mopf.solve_many(self.case, self.profiles, workers=workers)
