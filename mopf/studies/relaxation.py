"""The problem in which every limit of the grid, and at last the load, gives way at a price."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import Bus, DcLine, Gen
from mopf.case.network import Network
from mopf.case.validation import LARGEST
from mopf.indices import Index
from mopf.model.grid import DEGREE, power_factor_ratios
from mopf.results.prices import limits_of
from mopf.terms import Absolute, Hinge, Power, Term

# Prices for one per unit (or radian) of each kind, against 1 for an overload.
VOLTAGE_PRICE, ANGLE_PRICE, REACTIVE_PRICE = 10.0, 10.0, 1.0
WIDEST_VOLTAGES = 0.6, 1.4


def widened(network: Network, desperate: bool = False) -> Case:
    """The case without the limits that `Violation` prices."""
    case = network.case
    bus, gen, dcline = case.bus.copy(), case.gen.copy(), case.dcline.copy()
    bus[:, Bus.VMIN] = np.minimum(bus[:, Bus.VMIN], WIDEST_VOLTAGES[0])
    bus[:, Bus.VMAX] = np.maximum(bus[:, Bus.VMAX], WIDEST_VOLTAGES[1])
    free = network.gens[power_factor_ratios(network) == 0]
    gen[free, Gen.QMIN], gen[free, Gen.QMAX] = -np.inf, np.inf
    gen[free, Gen.PMIN] = np.minimum(gen[free, Gen.PMIN], 0)
    if desperate:
        gen[free, Gen.PMIN], gen[free, Gen.PMAX] = -np.inf, np.inf
        dcline[:, DcLine.PMIN : DcLine.QMAXT + 1] = 3 * [-np.inf, np.inf]
    return case.replace(bus=bus, gen=gen, dcline=dcline)


@dataclass(frozen=True, eq=False)
class Violation(Index):
    """The priced sum of everything by which a point of the widened case exceeds the original.

    Shed load, and output below a unit's minimum, cost `load_price`. When `desperate`, at twice
    that, units and DC lines may leave any limit, and any bus may have a new reactive source.
    """

    original: Case
    base: float
    load_price: float
    sheds: bool
    desperate: bool = False

    def terms(self, case: Case) -> Iterator[Term]:
        bus, gen, base = self.original.bus, self.original.gen, self.base
        yield from _beyond("vm", VOLTAGE_PRICE, bus[:, Bus.VMIN], bus[:, Bus.VMAX])
        yield from _beyond("qg", REACTIVE_PRICE / base, gen[:, Gen.QMIN], gen[:, Gen.QMAX])
        must_run = np.where(gen[:, Gen.PMIN] > 0, gen[:, Gen.PMIN], -np.inf)
        yield from _beyond("pg", self.load_price / base, must_run, np.full(len(gen), np.inf))
        if self.desperate:
            price = 2 * self.load_price / base
            yield from _beyond("pg", price, np.minimum(gen[:, Gen.PMIN], 0), gen[:, Gen.PMAX])
            for quantity in ("dc_pf", "dc_qf", "dc_qt"):
                yield from _beyond(quantity, price, *limits_of(self.original, quantity))
            yield Absolute("var_added", price)
        yield Power("_flow_excess", 1 / base)
        yield Power("_angle_min_excess", ANGLE_PRICE * DEGREE)
        yield Power("_angle_max_excess", ANGLE_PRICE * DEGREE)
        if self.sheds:
            yield Power("shed", self.load_price / base)


def _beyond(quantity: str, price: float, lower: Floats, upper: Floats) -> Iterator[Term]:
    """price * (max(0, x - upper) + max(0, lower - x)), the latter as max(0, d) - d."""
    has_lower, has_upper = np.abs(lower) < LARGEST, np.abs(upper) < LARGEST
    yield Hinge(quantity, price * has_upper, np.where(has_upper, upper, 0))
    yield Hinge(quantity, price * has_lower, np.where(has_lower, lower, 0))
    yield Power(quantity, -price * has_lower, 1, np.where(has_lower, lower, 0))
