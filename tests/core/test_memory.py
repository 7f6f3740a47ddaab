"""The core's arrays, in ordinary memory and in huge pages."""

from itertools import combinations

import numpy as np
import pytest

from mopf._core.memory import aligned_zeros, padded_vectors


def test_arrays_are_zero_aligned_and_apart():
    arrays = []
    for size in (5, 9_001, 70_003, 70_001, 600_001):
        array = aligned_zeros(size)
        assert array.shape == (size,)
        assert array.ctypes.data % 64 == 0
        assert not array.any()
        array[:] = 1
        arrays.append(array)
    assert not any(np.shares_memory(a, b) for a, b in combinations(arrays, 2))


@pytest.mark.parametrize("size", [1, 5, 6, 8, 40_000, 40_006])
def test_a_loop_in_lanes_may_overrun_a_padded_vector(size):
    vectors = padded_vectors(2, size)
    assert vectors.shape == (2, size)
    assert vectors.strides[0] >= 8 * (size + 3)


def test_too_large_an_array_is_a_memory_error():
    with pytest.raises(MemoryError):
        aligned_zeros(2**58)
