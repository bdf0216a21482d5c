"""Find a spectrum's redshift, by fitting a few templates at every one."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from engine.arrays import Floats, running_integral
from engine.catalog.spectra.units import vacuum_aa
from engine.constants import LYMAN_ALPHA_AA, LYMAN_LIMIT_AA
from engine.emission.dust import Dust
from engine.emission.forward import line_seconds
from engine.emission.library import bundled_library, interpolation_weights
from engine.emission.lyman_alpha import transmission_of
from engine.emission.nebular import ionised_gas, line_wavelengths_aa
from engine.observed_spectra.fine_library import fine_pixels, fine_spectra, in_fine_pixels
from engine.observed_spectra.nonnegative import best_amplitudes
from engine.observed_spectra.pixels import Pixels

FINEST_STEP = 4e-4  # in ln(1 + z)
_REDSHIFTS_AT_ONCE, _SMOOTH_ORDER = 32, 8
_REST_RANGE = (math.log(200.0), math.log(2e5))
# Age in Gyr, metallicity and Av.
_STARS = (
    *((0.003, 0.004, 0), (0.03, 0.004, 0), (0.03, 0.02, 1.5), (0.3, 0.008, 0), (0.3, 0.02, 2.5)),
    *((1.0, 0.02, 0), (5.0, 0.02, 0), (5.0, 0.02, 1.5)),
)
# Metallicity, log U and Av.
_GAS = ((0.004, -2.0, 0), (0.008, -2.5, 2), (0.02, -3.5, 0), (0.02, -3.0, 3))
# Those of a reddened AGN, by wavelength in Å, and their σ in ln λ.
_BROAD_LINES, _BROAD_SIGMA = {4862.7: 0.07, 6564.6: 1.0, 10833.0: 0.1, 12821.6: 0.1}, 0.002


@lru_cache(maxsize=4)
def _templates(step: float) -> tuple[Floats, Floats]:
    """Return even steps of ln λ, and Lν by [step, template]: stars, gas, an AGN and Lyα."""
    library, dust, grid = bundled_library(), Dust(), np.arange(*_REST_RANGE, step)
    centres, lines_aa = fine_pixels()[0], vacuum_aa(line_wavelengths_aa())
    count = len(library.wavelength_aa)

    def rebinned(lnu: Floats) -> Floats:
        edges = np.append(grid - step / 2, grid[-1] + step / 2)
        return np.diff(np.interp(edges, centres, running_integral(lnu, centres))) / step

    columns = []
    for age_gyr, metallicity, av_mag in _STARS:
        by_age = interpolation_weights(np.array([age_gyr]), library.age_gyr)[0]
        lnu = rebinned(by_age @ fine_spectra(library, metallicity))
        columns.append(lnu * dust.transmission(np.exp(grid), np.array([av_mag]))[0])
    at_lines = interpolation_weights(np.log(lines_aa), grid) / step
    is_lyman_alpha = np.abs(lines_aa - LYMAN_ALPHA_AA) < 1
    for metallicity, log_u, av_mag in _GAS:
        gas = ionised_gas(library, metallicity)
        erg = gas.photons_s[1] @ gas.energy_erg[np.searchsorted(gas.log_u, log_u)]
        lnu = rebinned(in_fine_pixels(erg[:count]))
        lnu += erg[count:] * line_seconds(0.0) * ~is_lyman_alpha @ at_lines
        columns.append(lnu * dust.transmission(np.exp(grid), np.array([av_mag]))[0])
    broad = np.exp(-0.5 * ((grid[:, None] - np.log(list(_BROAD_LINES))) / _BROAD_SIGMA) ** 2)
    light = np.transpose([*columns, broad @ list(_BROAD_LINES.values()), is_lyman_alpha @ at_lines])
    light[grid < math.log(LYMAN_LIMIT_AA)] = 0
    return grid, light / light.max(axis=0)


def chi2_by_redshift(
    pixels: Pixels, weights: Floats, low: float, high: float, progress: Callable[[float], None]
) -> tuple[Floats, Floats]:
    """Return trial redshifts from `low` to `high`, and the least χ² at each.

    `weights` are each pixel's 1/σ, and `progress` is told the share that is done.
    """
    step = FINEST_STEP * min(max(int(np.quantile(pixels.fwhm, 0.2) / 3 / FINEST_STEP), 1), 5)
    grid, light = _templates(step)
    shifts = np.arange(math.floor(math.log1p(low) / step), math.ceil(math.log1p(high) / step) + 1)
    # Observed places lie on the same steps, so that a redshift only moves an index.
    reach = 2 * pixels.fwhm.max()
    first = round((pixels.centre[0] - reach - grid[0]) / step)
    last = round((pixels.centre[-1] + reach - grid[0]) / step)
    places = np.arange(first, last + 1)
    widths = np.full(len(places), step)
    response = pixels.response(grid[0] + places * step, widths, pixels.instrument_sigma**2)
    response, data = (response * weights[:, None]).tocsr(), pixels.flux_ujy * weights
    # A smooth curve is added freely, for a continuum that no stars or no calibration explain.
    smooth = np.linalg.qr(pixels.polynomials(weights > 0, _SMOOTH_ORDER) * weights[:, None])[0]
    data = data - smooth @ (data @ smooth)
    library, gains = bundled_library(), []
    for start in range(0, len(shifts), _REDSHIFTS_AT_ONCE):
        progress(start / len(shifts))
        some = shifts[start : start + _REDSHIFTS_AT_ONCE]
        middle = round(max(math.expm1(some.mean() * step), 0), 1)
        passed = np.interp(grid, np.log(library.wavelength_aa), transmission_of(library, middle))
        seen = light * passed[:, None]
        seen[:, -1] = light[:, -1] * (middle > 1.5)
        shifted = seen.take(places[:, None] - some, axis=0, mode="clip").reshape(len(places), -1)
        design = (response @ shifted).reshape(len(pixels), len(some), -1).transpose(1, 2, 0).copy()
        shared = design @ smooth
        gram = design @ design.swapaxes(1, 2) - shared @ shared.swapaxes(1, 2)
        gains.append(best_amplitudes(gram, design @ data)[1])
    return np.expm1(shifts * step), data @ data - np.concatenate(gains)
