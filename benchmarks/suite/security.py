"""N-1: a power flow after each outage, and a dispatch that survives them all."""

import mopf

from .common import OnEachCase, load


class ContingencyAnalysis(OnEachCase):
    params = (["118_ieee", "1354_pegase", "2869_pegase"],)
    number = 1

    def setup(self, case: str) -> None:
        self.point = mopf.solve(load(case))

    def time_every_branch(self, case: str) -> None:
        mopf.contingency_analysis(self.point, workers=1)


class Secure(OnEachCase):
    """Every survivable branch outage, with a redispatch of 0.1 and this voltage band."""

    params = (["118_ieee 0", "118_ieee 0.02", "793_goc 0.02"],)
    param_names = ("case_and_band",)
    number = 1

    def setup(self, case_and_band: str) -> None:
        name, band = case_and_band.split()
        self.case, self.security = load(name), mopf.Security("all", (), 0.1, float(band), True)

    def time_solve(self, case_and_band: str) -> None:
        mopf.solve(self.case.replace(), security=self.security)

    def peakmem_solve(self, case_and_band: str) -> None:
        mopf.solve(self.case.replace(), security=self.security)
