"""What the tests of batches share."""

import numpy as np

import mopf
from mopf.results.prices import KINDS
from mopf.stacked.chunk import ARRAYS
from tests.checks import pglib

GRID = pglib("30_as")


def loads(count, case=GRID, level=0.9):
    rng = np.random.default_rng(0)
    levels = level + 0.05 * rng.uniform(-1, 1, (count, 1))
    return levels * rng.uniform(0.97, 1.03, (count, len(case.bus)))


def scenarios(count, case=GRID, failing=()):
    scale = loads(count, case)
    scale[list(failing)] *= 2
    return mopf.Profiles(load_scale=scale)


def assert_same_bits(batch, expected):
    for name in (*ARRAYS, "status", "iterations", "hours"):
        assert getattr(batch, name).tobytes() == getattr(expected, name).tobytes(), name
    for kind in KINDS:
        one, other = (getattr(b.multipliers, kind) for b in (batch, expected))
        assert one.tobytes() == other.tobytes(), kind
    causes = [{k: (type(e), str(e)) for k, e in b.errors.items()} for b in (batch, expected)]
    assert causes[0] == causes[1]


def interrupt_at(count):
    def progress(done, total):
        if done >= count:
            raise KeyboardInterrupt

    return progress


class Squares(mopf.Index):
    """A user's own index, whose terms change with the load."""

    name, unit = "squares", "MW²"

    def terms(self, case):
        return [mopf.terms.Power("pg", 1.0, 2, case.bus[:, 2].sum() / len(case.gen))]
