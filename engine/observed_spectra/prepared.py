"""All that is settled about a spectrum before a history is fitted to it."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # its submodules load when first used

from engine.arrays import Bools, Floats
from engine.catalog.catalog import Galaxy
from engine.catalog.spectra.errors import SpectrumError
from engine.catalog.spectra.observed import ObservedSpectrum
from engine.constants import LYMAN_ALPHA_AA, LYMAN_LIMIT_AA, STARLIGHT_LIMIT_AA
from engine.cosmology import MIN_REDSHIFT
from engine.emission.model_error import starlight_error
from engine.observed_spectra.fine_library import library_fwhm
from engine.observed_spectra.kinematics import Kinematics, measure_kinematics
from engine.observed_spectra.pixels import Pixels, binned, is_unmasked
from engine.observed_spectra.redshift_search import FINEST_STEP, chi2_by_redshift
from engine.progress import Progress, part_of
from engine.redshift_distribution import Redshifts
from engine.settings.redshift_prior import catalog_log2_density, searched_range
from engine.settings.settings import Settings

_MIN_PIXELS = 20
_SHIFT = 0.003  # in ln(1 + z): how far a known redshift may move, or one FWHM if that is more
_FOREST_ERROR, _FOREST_ENDS_AA = 0.3, LYMAN_ALPHA_AA + 35
_MAX_ORDER, _ELEMENTS_A_TERM = 12, 60
_REDSHIFT_SAMPLE_COUNT = 1024


@dataclass(frozen=True, eq=False)
class PreparedSpectrum:
    """A spectrum with its redshift, binned pixels, errors and mask, ready for the sampler."""

    observed: ObservedSpectrum
    pixels: Pixels
    kinematics: Kinematics
    is_used: Bools
    error_ujy: Floats  # scaled, and with the model's own
    calibration_order: int
    redshifts: Redshifts | None  # if the redshift was sought, and not only refined
    notes: tuple[str, ...]

    @property
    def redshift(self) -> float:
        """The redshift at which the spectrum is fitted."""
        return self.kinematics.blur.redshift

    @property
    def noise_scale(self) -> float:
        """The median factor by which the file's errors were multiplied."""
        return float(np.median(self.kinematics.noise_scales[self.is_used]))

    @property
    def redshift_interval(self) -> tuple[float, float]:
        """The redshift's 68% interval: the search's if that is wide, and else that of the lines."""
        low, high = (self.redshift + n * self.kinematics.redshift_error for n in (-1, 1))
        if self.redshifts and np.ptp(self.redshifts.interval) > self.pixels.fwhm.max() * (1 + high):
            return min(low, self.redshifts.interval[0]), max(high, self.redshifts.interval[1])
        return low, high


def prepare(
    spectrum: ObservedSpectrum, galaxy: Galaxy, settings: Settings, progress: Progress
) -> PreparedSpectrum:
    """Find a spectrum's redshift, bin it, and measure its lines and its noise.

    Raises `SpectrumError` if too little of it is left to fit.
    """
    is_typed, redshifts = galaxy.catalog_redshift is not None, None
    redshift = galaxy.redshift
    if not is_typed:
        redshift, redshifts = _found_redshift(spectrum, galaxy, settings, progress)
    rest_aa = spectrum.wavelength_aa / (1 + redshift)
    pixels = binned(spectrum, library_fwhm(rest_aa))
    rest_aa = pixels.wavelength_aa / (1 + redshift)
    is_starlight = (rest_aa > LYMAN_LIMIT_AA) & (rest_aa < STARLIGHT_LIMIT_AA)
    is_used = _enough(is_starlight & is_unmasked(pixels.wavelength_aa, galaxy.masked_aa), spectrum)
    order = _calibration_order(pixels, is_used, settings)
    step = part_of(progress, "Measuring the lines")
    allowed = galaxy.redshift_range if redshifts else None
    found = measure_kinematics(pixels, is_used, redshift, not is_typed, order, step, allowed)
    model_error = np.where(rest_aa < _FOREST_ENDS_AA, _FOREST_ERROR, starlight_error(rest_aa))
    # The model's error is one for each element of resolution, however many pixels that has.
    model_error *= np.sqrt(np.maximum(pixels.fwhm / np.gradient(pixels.centre), 1))
    error_ujy = np.hypot(pixels.error_ujy * found.noise_scales, model_error * found.continuum_ujy)
    is_used &= ~found.is_outlier
    if settings.emission_lines == "masked":
        profiles = found.blur.profiles(found.lines, pixels)
        is_used = _enough(is_used & ~np.any(profiles > 0.02 * np.abs(profiles).max(0), 1), spectrum)
    notes = [*spectrum.notes]
    if len(pixels) < (count := np.count_nonzero(spectrum.is_good)):
        notes.append(
            f"Its {count:,} pixels are binned to {len(pixels):,}, no finer than the models."
        )
    if rest_aa[-1] > STARLIGHT_LIMIT_AA:
        notes.append("It is fitted only to 2.5 µm in the rest frame.")
    return PreparedSpectrum(
        spectrum, pixels, found, is_used, error_ujy, order, redshifts, tuple(notes)
    )


def _enough(is_used: Bools, spectrum: ObservedSpectrum) -> Bools:
    if np.count_nonzero(is_used) < _MIN_PIXELS:
        raise SpectrumError(
            f"Under {_MIN_PIXELS} pixels of {spectrum.name} are left to fit, from 912 Å to "
            "2.5 µm in the rest frame. Check its redshift, its wavelengths and what is masked."
        )
    return is_used


def _calibration_order(pixels: Pixels, is_used: Bools, settings: Settings) -> int:
    if settings.calibration_order >= 0:
        return settings.calibration_order
    elements = np.minimum(np.gradient(pixels.centre) / pixels.fwhm, 1)[is_used].sum()
    return min(2 + int(elements / _ELEMENTS_A_TERM), _MAX_ORDER)


def known_redshift(spectrum: ObservedSpectrum, galaxy: Galaxy, settings: Settings) -> float:
    """Return the catalog's redshift or else the archive's, or NaN if it is to be sought."""
    if math.isfinite(galaxy.distance_mpc):
        return galaxy.redshift
    if galaxy.redshift_range or settings.fit_redshift == "always":
        return math.nan
    is_rough = settings.fit_redshift != "never" and math.isfinite(galaxy.redshift_limits[0])
    return spectrum.redshift if is_rough or math.isnan(galaxy.redshift) else galaxy.redshift


def _found_redshift(
    spectrum: ObservedSpectrum, galaxy: Galaxy, settings: Settings, progress: Progress
) -> tuple[float, Redshifts | None]:
    pixels, known = binned(spectrum, FINEST_STEP), known_redshift(spectrum, galaxy, settings)
    is_used = _enough(is_unmasked(pixels.wavelength_aa, galaxy.masked_aa), spectrum)
    reach = max(_SHIFT, float(np.quantile(pixels.fwhm, 0.2))) * (1 + known)
    if math.isfinite(galaxy.distance_mpc):  # its redshift may be 0 only for want of one
        reach += 0.003 + galaxy.distance_mpc * settings.h0 / 3e5 * (known == 0)
    span = searched_range(galaxy, settings) if math.isnan(known) else (known - reach, known + reach)
    # So few templates cannot follow a bright spectrum to better than this.
    weights = is_used / np.hypot(
        pixels.error_ujy, 0.05 * scipy.ndimage.median_filter(pixels.flux_ujy, 21)
    )
    trials, chi2 = chi2_by_redshift(
        pixels, weights, *span, part_of(progress, "Finding the redshift")
    )
    log_chances = (chi2.min() - chi2) / 2 / max(2 * chi2.min() / is_used.sum(), 1.0)
    if not math.isnan(known):
        log_chances -= 0.5 * ((trials - known) / (reach / 2)) ** 2
        return float(trials[log_chances.argmax()]), None
    if math.isfinite(galaxy.redshift_limits[0]) and settings.fit_redshift != "always":
        log_chances += catalog_log2_density(galaxy, trials) * math.log(2)
    running = np.cumsum(np.exp(log_chances - log_chances.max()))
    marks = (np.arange(_REDSHIFT_SAMPLE_COUNT) + 0.5) / _REDSHIFT_SAMPLE_COUNT * running[-1]
    samples = np.interp(marks, running, trials + np.gradient(trials) / 2)
    redshifts = Redshifts(np.clip(samples, *span), span)
    low, high = redshifts.peaks[0].span
    best = trials[np.where((trials >= low) & (trials <= high), log_chances, -np.inf).argmax()]
    return max(float(best), MIN_REDSHIFT), redshifts
