"""The vector operations, against NumPy."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from engine.jit import simd
from engine.jit.simd import WIDTH, aligned, aligned_zeros


def vectors(low, high):
    return arrays(np.float32, (2, WIDTH), elements=st.floats(low, high, width=32))


@numba.njit
def arithmetic(given, out):
    a, b = simd.load(given, (0,)), simd.load(given, (1,))
    simd.store(out, (0,), (a + 2) * b - 1 / (b * b + 1.0))
    simd.store(out, (1,), max(min(a, b), -3.0))
    simd.store(out, (2,), simd.if_less(a, b, simd.floor(a), simd.sqrt(b * b)))
    simd.store(out, (3,), simd.exp2(a))
    simd.store(out, (4,), simd.log2(b * b + 1e-30))
    return simd.horizontal_sum(a)


@given(vectors(-60, 60))
def test_arithmetic(values):
    out, (a, b) = aligned_zeros(5, WIDTH), values.astype(float)
    assert arithmetic(values, out) == pytest.approx(a.sum(), abs=1e-3)
    np.testing.assert_allclose(out[0], (a + 2) * b - 1 / (b * b + 1), rtol=1e-5, atol=1e-5)
    np.testing.assert_array_equal(out[1], np.maximum(np.minimum(a, b), -3))
    np.testing.assert_allclose(out[2], np.where(a < b, np.floor(a), abs(b)), rtol=1e-6, atol=1e-18)
    np.testing.assert_allclose(out[3], np.exp2(a), rtol=4e-6)
    np.testing.assert_allclose(out[4], np.log2(b * b + 1e-30), atol=1e-5)


@numba.njit
def shuffle(square, table, offsets, out):
    simd.transpose(square, (0,))
    below, above = simd.gather_pairs(table, (1, 0), simd.load(offsets, (0,)))
    simd.store(out, (0,), below)
    simd.store(out, (1,), above)
    return simd.load_lane(square, (2,), 5)


@given(vectors(0, 38))
def test_transposing_and_gathering(offsets):
    numbers = np.arange(WIDTH**2).reshape(WIDTH, WIDTH)
    square, table, out = aligned(numbers), aligned(np.arange(80).reshape(2, 40)), offsets * 0
    assert shuffle(square, table, offsets, out) == numbers[5, 2]
    np.testing.assert_array_equal(square, numbers.T)
    np.testing.assert_array_equal(out, np.floor(offsets[0]) + np.array([[40], [41]]))
    assert square.ctypes.data % 64 == 0
