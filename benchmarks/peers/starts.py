"""Seeded starting points for Ipopt, drawn without any of mopf's own."""

from types import SimpleNamespace

import numpy as np

from benchmarks.peers.tables import Ppc, Tables


def varied_starts(ppc: Ppc, count: int, seed: int = 0) -> list[SimpleNamespace | None]:
    """The flat start, then voltages, generation and free taps uniform within their finite limits.

    Angles stay flat.
    """
    tables, random = Tables(ppc), np.random.default_rng(seed)
    bus, gen = tables.bus, tables.gen
    rows, least, greatest = tables.free_controls("tap")

    def draw() -> SimpleNamespace:
        tap = tables.setting("tap").copy()
        tap[rows] = random.uniform(least, greatest)
        return SimpleNamespace(
            vm=random.uniform(bus.vmin, bus.vmax),
            pg=random.uniform(gen.pmin, gen.pmax),
            qg=random.uniform(gen.qmin, gen.qmax),
            tap=tap,
        )

    return [None, *(draw() for _ in range(count - 1))]
