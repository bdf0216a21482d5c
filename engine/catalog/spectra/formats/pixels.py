"""The order and the edges of pixels."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.arrays import Floats, Ints
from engine.catalog.spectra.errors import SpectrumError

_MIN_PIXELS = 3
_GAP_STEPS = 1.6  # one missing pixel makes a step of 2


def rising_order(name: str, wavelength: Floats) -> Ints:
    """The indices of the pixels of the file `name` that have a `wavelength`, from blue to red."""
    order = np.flatnonzero(np.isfinite(wavelength) & (wavelength > 0))
    if len(order) < _MIN_PIXELS:
        raise SpectrumError(
            f"{name} has fewer than {_MIN_PIXELS} pixels with a wavelength. Export it again."
        )
    if np.median(np.diff(wavelength[order])) < 0:
        order = order[::-1]
    steps = np.diff(wavelength[order])
    if (steps > 0).all():
        return order
    first = int(np.argmax(steps <= 0))
    pixel = order[first + 1]
    place = f"{wavelength[pixel]:.8g}, at pixel {pixel + 1:,}"
    if steps[first] == 0:
        raise SpectrumError(
            f"{name} repeats the wavelength {place}. "
            "Merge the repeated pixels, or write the wavelengths with more digits."
        )
    # Sorting would interleave overlapping orders, and make their pixels seem narrow.
    raise SpectrumError(
        f"The wavelengths of {name} turn back to {place}. "
        "If it holds arms or orders that overlap, merge them. Otherwise sort it."
    )


def edges_around(centres: Floats) -> Floats:
    """Lower and upper edges halfway between rising `centres`, but not reaching across a gap."""
    steps = np.diff(centres)
    usual = np.median(sliding_window_view(np.pad(steps, 3, mode="reflect"), 7), axis=1)
    half = np.where(steps > _GAP_STEPS * usual, usual, steps) / 2
    return np.stack([centres - np.append(half[0], half), centres + np.append(half, half[-1])])
