"""Short names for the array types used throughout."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
View: TypeAlias = Any  # a Cython memoryview, which np.asarray turns into an array that shares it
