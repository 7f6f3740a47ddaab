"""Array helpers for the paths on which NumPy's own overhead shows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mopf._typing import Ints

ZEROS: Any = None  # the default of an array field that becomes zeros, of a length known only later
NO_ROWS = np.empty(0, dtype=np.intp)


def rows_where(flags: NDArray[Any]) -> Ints:
    """`np.flatnonzero` of a one-dimensional array, in a fifth of the time."""
    return flags.nonzero()[0]


def has_any(flags: NDArray[Any]) -> bool:
    """`flags.any()`, without the set-up of a reduction."""
    return flags.nonzero()[0].size > 0


def spread(value: Any, count: int) -> NDArray[Any]:
    """An array of this length as it is, or a new one full of a number. For one dimension, this is
    `np.broadcast_to` or `np.full` in a fraction of the time."""
    value = np.asarray(value)
    return value.repeat(count) if value.shape in ((), (1,)) else value.reshape(count)
