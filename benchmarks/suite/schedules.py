"""A day with ramps and batteries, and a front of such days."""

import numpy as np

import mopf
from mopf.case.columns import Bus

from .common import OnEachCase, load


class Day(OnEachCase):
    params = (["24_ieee_rts", "118_ieee", "500_goc"],)
    number = 1

    def setup(self, case: str) -> None:
        grid = load(case).with_ramps(share=0.05)
        power = grid.bus[:, Bus.PD].sum() / 60
        buses = grid.bus_numbers[np.argsort(-grid.bus[:, Bus.PD], kind="stable")[:3]]
        self.case = grid.with_storage(
            bus=buses, power=power, energy_rating=4 * power, efficiency=0.95
        )
        self.profiles = mopf.Profiles(0.9 + 0.1 * np.cos(2 * np.pi * (np.arange(24) - 18) / 24))

    def time_schedule(self, case: str) -> None:
        mopf.schedule(self.case, self.profiles)

    def peakmem_schedule(self, case: str) -> None:
        mopf.schedule(self.case, self.profiles)

    def time_front(self, case: str) -> None:
        indices = [mopf.Cost(), mopf.Loss()]
        mopf.pareto(self.case, indices, profiles=self.profiles, points=5, workers=1)
