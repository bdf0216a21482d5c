"""Catch a wrong unit by what it would make of the galaxies."""

import itertools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.catalog import units
from engine.catalog.catalog import Band
from engine.catalog.fluxes.states import BandValues
from engine.catalog.units import Unit
from engine.constants import AB_MAG_OF_1_UJY, STARLIGHT_LIMIT_AA
from engine.cosmology import Cosmology

# For the median galaxy in its brightest band. The greatest ellipticals reach −25.5.
_ABSOLUTE_MAG_RANGE = (-26.0, -7.0)
_TYPICAL_ABSOLUTE_MAG = -20.5
_FAINTEST_MAG = 33.0
_DEEPEST_ERROR_MAG = 33.5  # 0.15 nJy, beyond the deepest JWST images
_USUAL_ABSOLUTE_MAG_RANGE = (-25.5, -13.0)
_SUSPECTS = (
    *(units.JY, units.MJY, units.UJY, units.NJY, units.CGS, units.AB_MAG, units.MAGGIES),
    *(units.NANOMAGGIES, *map(units.parse_unit, ("zp25", "10 nJy", "zp30"))),
)


@dataclass(frozen=True)
class Brightness:
    """Medians over the galaxies: each in its brightest band of starlight, and all errors."""

    apparent_mag: float
    absolute_mag: float
    error_mag: float

    @property
    def absurdity(self) -> str:
        """Empty if these could be galaxies."""
        low, high = _ABSOLUTE_MAG_RANGE
        apparent = f"AB magnitude {self.apparent_mag:.1f}"
        if self.absolute_mag < low or self.absolute_mag > high:
            too = "bright" if self.absolute_mag < low else "faint"
            return f"{apparent} and absolute magnitude {self.absolute_mag:.1f}, far too {too}"
        too_deep = self.apparent_mag > 28.5 and self.error_mag > _DEEPEST_ERROR_MAG
        if too_deep or self.apparent_mag > _FAINTEST_MAG:
            return f"{apparent}, with errors smaller than any telescope gives"
        return ""


def ab_mag(flux_ujy: Floats) -> Floats:
    """Return AB magnitudes, with NaN where the flux is not positive."""
    with np.errstate(all="ignore"):
        return AB_MAG_OF_1_UJY - 2.5 * np.log10(np.where(flux_ujy > 0, flux_ujy, np.nan))


def _median(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else np.nan


def brightness(
    values: Sequence[BandValues], pivots_aa: Floats, redshift: Floats, distance_mpc: Floats
) -> Brightness:
    """Return the median brightness of the galaxies, and the median depth of their errors."""
    flux_ujy = np.column_stack([np.where(v.is_limit, np.nan, v.flux_ujy) for v in values])
    error_ujy = np.column_stack([v.error_ujy for v in values])
    is_starlight = ~(pivots_aa > STARLIGHT_LIMIT_AA * (1 + redshift[:, None]))
    usable = is_starlight & (flux_ujy > 0)
    significant = usable & (flux_ujy > 3 * error_ujy)
    candidates = np.where(significant if significant.any() else usable, flux_ujy, 0)
    rows, brightest = np.arange(len(redshift)), candidates.argmax(axis=1)
    apparent = ab_mag(candidates[rows, brightest])
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        known = np.where(redshift > 0, redshift, np.nan)
        cosmological_mpc = Cosmology(70.0, 0.3).luminosity_distance_mpc(np.nan_to_num(known, nan=1))
        mpc = np.where(np.isfinite(distance_mpc), distance_mpc, cosmological_mpc + 0 * known)
        absolute = apparent - 5 * np.log10(mpc * 1e5) + 2.5 * np.log10(1 + redshift)
    errors = error_ujy[usable]
    return Brightness(_median(apparent), _median(absolute), _median(ab_mag(errors)))


def could_be_magnitudes(values: Floats) -> bool:
    """Fluxes spread below zero and far above 40, where only sentinels lie for magnitudes."""
    real = values[np.isfinite(values) & (values != 0) & (values != -1)]
    real = real[(np.abs(np.abs(real) - 99) > 1.5) & (np.abs(np.abs(real) - 9.99) > 1.01)]
    real = real[~np.isin(np.abs(real).round(), (999, 1000, 9999, 10_000, 99_999, 100_000))]
    return len(real) == 0 or bool(np.mean((real > 2) & (real < 42)) > 0.9)


def likely_units(measure: Callable[[Unit], Brightness | None]) -> list[Unit]:
    """The common units under which the numbers would be galaxies, the most natural first."""
    found = {unit: measure(unit) for unit in _SUSPECTS}
    plausible = {
        unit: seen
        for unit, seen in found.items()
        if seen and np.isfinite(seen.apparent_mag) and not seen.absurdity
    }
    low, high = _USUAL_ABSOLUTE_MAG_RANGE
    usual = [
        u
        for u, seen in plausible.items()
        if not (seen.absolute_mag < low or seen.absolute_mag > high)
    ]
    return sorted(
        usual or plausible,
        # Numbers that pass for magnitudes nearly always are.
        key=lambda unit: (
            unit != units.AB_MAG,
            abs(np.nan_to_num(plausible[unit].absolute_mag - _TYPICAL_ABSOLUTE_MAG)),
        ),
    )


def odd_colours(
    bands: Sequence[Band], flux_ujy: Floats, error_ujy: Floats, redshift: Floats
) -> list[str]:
    """Starlight beyond the 4000 Å break is smooth, so a jump there is a band in another unit."""
    found = []
    order = sorted(range(len(bands)), key=lambda index: bands[index].filter.pivot_aa)
    for blue, red in itertools.pairwise(order):
        blue_aa, red_aa = (bands[index].filter.pivot_aa / (1 + redshift) for index in (blue, red))
        usable = (blue_aa > 4500) & (red_aa < STARLIGHT_LIMIT_AA) & (red_aa < 2.4 * blue_aa)
        for index in (blue, red):
            usable &= flux_ujy[:, index] > 3 * error_ujy[:, index]
        colour = _median(ab_mag(flux_ujy[usable, blue]) - ab_mag(flux_ujy[usable, red]))
        if usable.sum() >= 3 and abs(colour) > 2:
            found.append(
                f"{bands[blue].name} and {bands[red].name} differ by {abs(colour):.1f} mag in the "
                "median galaxy. Is one in another unit? Set it with --unit COLUMN=UNIT."
            )
    return found


def look_like_magnitudes(values: Floats, errors: Floats) -> bool:
    """Magnitudes crowd into a factor of two, across which their errors grow many times over."""
    real = (values > 0) & (values < 90) & (errors > 0) & (errors < 9)
    if real.sum() < 30 or not could_be_magnitudes(values):
        return False
    low, high = np.percentile(values[real], [10, 90])
    faint, bright = errors[real & (values >= high)], errors[real & (values <= low)]
    return bool(low > 10 and high < 1.6 * low and np.median(faint) > 3 * np.median(bright))
