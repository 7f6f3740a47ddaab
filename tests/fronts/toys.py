"""Fronts that are known in closed form.

The four-bus grid has no losses, so its first generator's output p is free from 10 to 240 MW, and
the level v of its voltages is free too.
"""

import numpy as np

import mopf
from mopf.terms import Power

FOUR_BUS = mopf.load_case("four_bus")
IEEE30 = mopf.load_case("ieee30")
COST_LOSS = (mopf.Cost(), mopf.Loss())


class Polynomial(mopf.Index):
    """In p - centre, lowest power first."""

    unit = "points"

    def __init__(self, *coefficients, centre=0.0):
        self.coefficients, self.centre = coefficients, centre

    def terms(self, case):
        for power, coefficient in enumerate(self.coefficients):
            yield Power("pg", [coefficient, 0], power, self.centre)


class Distance(mopf.Index):
    """The squared distance from a place in the plane of `plane`."""

    def __init__(self, x, y):
        self.x, self.y = x, y

    def terms(self, case):
        yield Power("pg", [1e-4, 0], 2, 50 + 100 * self.x)
        yield Power("vm", [400, 0, 0, 0], 2, 0.975 + 0.05 * self.y)


def plane(result):
    return np.array([(result.pg[0] - 50) / 100, (result.vm[0] - 0.975) / 0.05])


def outputs(front):
    return np.array([result.pg[0] for result in front.results])


# With s = (p - 50) / 100 from 0 to 1, the scaled indices are s^2 and (1 - s)^2.
BOWLS = (Polynomial(0, 0, 1, centre=50), Polynomial(0, 0, 3, centre=150))
# The efficient points fill the triangle of these corners.
CORNERS = (Distance(0, 0), Distance(1, 0), Distance(0.5, 0.8))
