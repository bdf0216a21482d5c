"""How likely a spectrum is under 16 model galaxies.

Each is multiplied by the polynomial that suits it best, so only a spectrum's features count. The
photometry sets its level and its overall shape. The data and the light are both whitened.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Singles
from engine.jit.compiled import inner_kernel
from engine.jit.simd import WIDTH, Vector, aligned, aligned_zeros, broadcast, load, store

CALIBRATION_SCATTER = 0.5  # of the polynomial's first term, over its mean. The nth has 1/n of that.
_HALF_LOG2_E = 0.5 * math.log2(math.e)


class PixelData(NamedTuple):
    """A spectrum's pixels, with scratch memory. Not thread-safe."""

    flux: Singles
    chebyshev: Singles  # [pixel, degree], to twice the calibration's order
    squares: Singles  # [degree, galaxy]: the sum of light² times each polynomial
    products: Singles  # [term, galaxy]: the sum of light times flux times each polynomial
    system: Floats  # [term, term and then the right-hand side]: one galaxy's normal equations
    coefficients: Singles  # [term, galaxy]: of the calibration
    prior_chi2: Singles  # [galaxy]: of those coefficients


def pixel_data(flux: Floats, chebyshev: Floats) -> PixelData:
    """Return `PixelData` with these two fields. With no pixels, it stands for no spectrum."""
    degree_count = chebyshev.shape[1]
    term_count = (degree_count + 1) // 2
    return PixelData(
        aligned(flux),
        aligned(chebyshev),
        aligned_zeros(degree_count, WIDTH),
        aligned_zeros(term_count, WIDTH),
        np.zeros((term_count, term_count + 1)),
        aligned_zeros(term_count, WIDTH),
        aligned_zeros(WIDTH),
    )


@inner_kernel
def _sum_moments(data: PixelData, light: Singles) -> None:
    """Fill in `data.squares` and `data.products`."""
    for sums in (data.squares, data.products):
        for degree in range(len(sums)):
            store(sums, (degree,), broadcast(0.0))
    for pixel in range(len(data.flux)):
        model = load(light, (0, pixel))
        square, product = model * model + 1e-30, model * data.flux[pixel]  # never subnormal
        for sums, value in ((data.squares, square), (data.products, product)):
            for degree in range(len(sums)):
                total = load(sums, (degree,)) + value * data.chebyshev[pixel, degree]
                store(sums, (degree,), total)


@inner_kernel
def _fit_calibration(data: PixelData, lane: int) -> None:
    """Solve for one galaxy's coefficients in double precision, and fill in their prior's χ²."""
    system, count, power = data.system, len(data.system), float(data.squares[0, lane])
    level = max(data.products[0, lane], 1e-3 * math.sqrt(power)) / power
    precision = 1 / (CALIBRATION_SCATTER * level) ** 2
    for i in range(count):
        # The product of two Chebyshev polynomials is the mean of two others.
        for j in range(i, count):
            system[i, j] = 0.5 * data.squares[i + j, lane] + 0.5 * data.squares[j - i, lane]
        system[i, i] += precision * i * i + 1e-6 * power
        system[i, count] = data.products[i, lane]
    for i in range(count):
        for j in range(i + 1, count):
            ratio = system[i, j] / system[i, i]
            for k in range(j, count + 1):
                system[j, k] -= ratio * system[i, k]
    chi2 = 0.0
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            system[i, count] -= system[i, j] * system[j, count]
        system[i, count] /= system[i, i]
        data.coefficients[i, lane] = system[i, count]
        chi2 += precision * (i * system[i, count]) ** 2
    data.prior_chi2[lane] = chi2


@inner_kernel
def pixels_log2_likelihood(data: PixelData, light: Singles) -> Vector:
    """Return the log₂ likelihood of one block of galaxies, whose light is [1, pixel, 16]."""
    _sum_moments(data, light)
    for lane in range(WIDTH):
        _fit_calibration(data, lane)
    chi2 = load(data.prior_chi2, (0,))
    for pixel in range(len(data.flux)):
        calibration = broadcast(0.0)
        for term in range(len(data.coefficients)):
            calibration += load(data.coefficients, (term,)) * data.chebyshev[pixel, term]
        residual = data.flux[pixel] - load(light, (0, pixel)) * max(calibration, 0.0)
        chi2 += residual * residual
    return chi2 * -_HALF_LOG2_E
