"""Non-negative least squares over many columns (Lawson & Hanson's active set), compiled."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.jit.compiled import allocating_kernel, inner_kernel

ROW_BLOCK = 4  # rows are padded with zeros to a multiple of this, so that loops can unroll


@inner_kernel
def dot(first: Floats, second: Floats) -> float:
    """Return the dot product of two vectors, over the length of the first."""
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@inner_kernel
def copy(source: Floats, target: Floats) -> None:
    """Copy a vector to the start of another. Numba's slice assignment takes seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]


@inner_kernel
def project(columns: Floats, vector: Floats, start: int, products: Floats) -> None:
    """Fill `products` with vector·column for the columns from `start` on."""
    count = len(products)
    for m in range(count):
        products[m] = 0.0
    for b in range(0, len(vector), ROW_BLOCK):
        u0, u1 = columns[b, start : start + count], columns[b + 1, start : start + count]
        u2, u3 = columns[b + 2, start : start + count], columns[b + 3, start : start + count]
        v0, v1, v2, v3 = vector[b], vector[b + 1], vector[b + 2], vector[b + 3]
        for m in range(count):
            products[m] += u0[m] * v0 + u1[m] * v1 + u2[m] * v2 + u3[m] * v3


@allocating_kernel
def cone_residual(columns: Floats, data: Floats) -> Floats:
    """Return the data less the nearest non-negative mix of the columns of [row, column].

    The result is only approximate where columns are nearly parallel.
    """
    size = len(data)
    active, amounts = np.zeros(size, dtype=np.int64), np.zeros(size)
    residual, slope = data.copy(), np.empty(columns.shape[1])
    count = 0
    for _ in range(4 * size):
        project(columns, residual, 0, slope)
        steepest = np.argmax(slope)
        if count == size or slope[steepest] <= 1e-7 * dot(residual, residual) + 1e-13:
            break
        active[count], amounts[count] = steepest, 0.0
        count = _settle(columns, data, active, amounts, count + 1)
        if count == 0:
            break
        for b in range(size):
            residual[b] = data[b]
            for k in range(count):
                residual[b] -= amounts[k] * columns[b, active[k]]
    return residual


@allocating_kernel
def _settle(columns: Floats, data: Floats, active: Ints, amounts: Floats, count: int) -> int:
    """Move to the least-squares mix of the active columns, dropping those that reach zero.

    Returns how many are left, or 0 when they are too alike to tell apart.
    """
    while count > 0:
        target = _least_squares(columns, data, active[:count])
        step, blocking = 1.0, -1
        for k in range(count):
            if not np.isfinite(target[k]):
                return 0
            if target[k] < 0 and amounts[k] < step * (amounts[k] - target[k]):
                step, blocking = amounts[k] / (amounts[k] - target[k]), k
        for k in range(count):
            amounts[k] += step * (target[k] - amounts[k])
        if blocking < 0:
            break
        count -= 1
        active[blocking], amounts[blocking] = active[count], amounts[count]
    return count


@allocating_kernel
def _least_squares(columns: Floats, data: Floats, chosen: Ints) -> Floats:
    """By modified Gram–Schmidt, with the data carried along as a last column."""
    count, size = len(chosen), len(data)
    vectors, overlaps = np.empty((count + 1, size)), np.zeros((count, count + 1))
    for b in range(size):
        vectors[count, b] = data[b]
        for k in range(count):
            vectors[k, b] = columns[b, chosen[k]]
    for k in range(count):
        norm2 = dot(vectors[k], vectors[k])
        for later in range(k + 1, count + 1):
            overlaps[k, later] = dot(vectors[k], vectors[later]) / norm2
            for b in range(size):
                vectors[later, b] -= overlaps[k, later] * vectors[k, b]
    amounts = np.empty(count)
    for k in range(count - 1, -1, -1):
        amounts[k] = overlaps[k, count]
        for later in range(k + 1, count):
            amounts[k] -= overlaps[k, later] * amounts[later]
    return amounts
