"""A spectrum's pixels as they are fitted, and how a model's light falls into them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse, special

from engine.arrays import Bools, Floats, Ints
from engine.catalog.spectra.observed import ObservedSpectrum
from engine.catalog.spectra.resolution import FWHM_PER_SIGMA

_REACH_SIGMA = 4.0


@dataclass(frozen=True, eq=False)
class Pixels:
    """Pixels that are each the weighted mean of some of a file's. Widths and places are in ln λ."""

    merge: sparse.csr_array  # [pixel, good pixel of the file]
    file_edges: Floats  # [lower or upper, good pixel of the file]
    file_sigma: Floats  # of the instrument
    flux_ujy: Floats
    error_ujy: Floats

    def __len__(self) -> int:
        return len(self.flux_ujy)

    @cached_property
    def centre(self) -> Floats:
        """The centre of each pixel, in ln λ."""
        return self.merge @ self.file_edges.mean(axis=0)

    @cached_property
    def wavelength_aa(self) -> Floats:
        """The observed wavelength of each pixel."""
        return np.exp(self.centre)

    @cached_property
    def instrument_sigma(self) -> Floats:
        """The σ of the instrument's blur in each pixel, in ln λ."""
        return self.merge @ self.file_sigma

    @cached_property
    def width_variance(self) -> Floats:
        """The variance in ln λ of the wavelengths that each pixel takes in."""
        offsets = self.file_edges.mean(axis=0) - np.repeat(self.centre, np.diff(self.merge.indptr))
        return self.merge @ (offsets**2 + np.ptp(self.file_edges, axis=0) ** 2 / 12)

    @cached_property
    def fwhm(self) -> Floats:
        """The FWHM in ln λ of the instrument and the pixel together."""
        return FWHM_PER_SIGMA * np.sqrt(self.instrument_sigma**2 + self.width_variance)

    def polynomials(self, is_used: Bools, order: int) -> Floats:
        """Return Chebyshev polynomials in ln λ across the used pixels, as [pixel, degree]."""
        low, high = self.centre[is_used][[0, -1]]
        return chebyshev.chebvander(
            np.clip(2 * (self.centre - low) / (high - low) - 1, -1, 1), order
        )

    def response(self, centres: Floats, widths: Floats, variance: Floats) -> sparse.csr_array:
        """Return the [pixel, model's pixel] matrix that blurs a model and bins it.

        `centres` and `widths` are of the model's pixels. `variance` is the blur's in each of ours.
        """
        local = widths[np.minimum(np.searchsorted(centres, self.centre), len(widths) - 1)]
        sigma = np.sqrt(np.maximum(np.maximum(variance, 0) + self.width_variance, (local / 2) ** 2))
        first, last = (
            np.searchsorted(centres, self.centre + n * sigma) for n in (-_REACH_SIGMA, _REACH_SIGMA)
        )
        rows, columns, starts = _spans(first, last)
        offsets = (centres[columns] - self.centre[rows]) / sigma[rows]
        weights = np.exp(-0.5 * offsets**2) * widths[columns]
        weights /= np.bincount(rows, weights, len(self))[rows]
        return sparse.csr_array((weights, columns, starts), shape=(len(self), len(centres)))

    def line_profiles(self, centres: Floats, scale: float, velocity_sigma: float) -> Floats:
        """Return Fν as [pixel, line], for lines whose ∫ Fν dlnλ is 1.

        `scale` multiplies the instrument's σ, and `velocity_sigma` is the gas's σ in ln λ.
        """
        lower, upper = self.file_edges
        sigma = np.hypot(np.interp(centres, lower, self.file_sigma) * scale, velocity_sigma)
        first = np.searchsorted(upper, centres - _REACH_SIGMA * sigma)
        lines, rows, starts = _spans(first, np.searchsorted(lower, centres + _REACH_SIGMA * sigma))
        below, above = special.ndtr((self.file_edges[:, rows] - centres[lines]) / sigma[lines])
        shares = (above - below) / (upper - lower)[rows]
        by_line = sparse.csc_array((shares, rows, starts), shape=(len(lower), len(centres)))
        return (self.merge @ by_line).toarray()


def is_unmasked(wavelength_aa: Floats, masked_aa: tuple[tuple[float, float], ...]) -> Bools:
    """Tell which wavelengths lie outside all the ranges that the user has masked."""
    is_kept = np.ones(len(wavelength_aa), bool)
    for low_aa, high_aa in masked_aa:
        is_kept &= (wavelength_aa < low_aa) | (wavelength_aa > high_aa)
    return is_kept


def _spans(first: Ints, last: Ints) -> tuple[Ints, Ints, Ints]:
    """Lay ranges end to end. Return each member's range and value, and each range's start."""
    counts = np.maximum(last - first, 0)
    starts, owners = np.append(0, counts.cumsum()), np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(starts[-1]) - (starts[:-1] - first)[owners], starts


def binned(spectrum: ObservedSpectrum, least_width: Floats | float) -> Pixels:
    """Merge the good pixels to about `least_width` in ln λ, or to half the instrument's FWHM."""
    good = spectrum.is_good
    edges, fwhm = np.log(spectrum.edges_aa[:, good]), 1 / spectrum.resolving_power[good]
    widths = np.ptp(edges, axis=0)
    wanted = np.maximum(np.broadcast_to(least_width, good.shape)[good], fwhm / 2)
    starts, end = [], -np.inf
    for n, (middle, lower, width) in enumerate(
        np.array([edges.mean(0), edges[0], wanted]).T.tolist()
    ):
        if middle >= end:
            starts.append(n)
            end = lower + width
    inverse_variance = spectrum.error_ujy[good] ** -2.0
    totals, bounds = np.add.reduceat(inverse_variance, starts), np.append(starts, len(widths))
    shares = inverse_variance / np.repeat(totals, np.diff(bounds))
    merge = sparse.csr_array((shares, np.arange(len(widths)), bounds))
    # A resolution that is only the width of a bin must not be counted twice.
    sigma = np.where(np.isclose(fwhm, widths, rtol=0.01), fwhm / 4, fwhm) / FWHM_PER_SIGMA
    return Pixels(merge, edges, sigma, merge @ spectrum.flux_ujy[good], totals**-0.5)
