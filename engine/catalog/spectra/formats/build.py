"""From what a file states and the user says, to a spectrum. What neither tells is asked."""

import numpy as np

from engine.arrays import Bools, Floats
from engine.catalog.spectra import units
from engine.catalog.spectra.errors import SpectrumError, check_pixel_count
from engine.catalog.spectra.formats.pixels import edges_around, rising_order
from engine.catalog.spectra.formats.stated import Stated
from engine.catalog.spectra.observed import ObservedSpectrum
from engine.catalog.spectra.options import SpectrumOptions
from engine.catalog.spectra.resolution import RESOLUTION_HINT, nirspec_curve, resolution_in

_CREDIBLE_AA = (500.0, 3e6)
_CREDIBLE_UJY = (1e-8, 1e12)
_MISSING_FLUXES = (-99.0, -999.0, -9999.0)
_MEDIUM_MATTERS_ABOVE = 1000  # where air's shift of 83 km/s passes a quarter of the FWHM
_FINEST_BINNED_POWER = 2000  # narrower pixels are the detector's own


def build_spectrum(name: str, stated: Stated, options: SpectrumOptions) -> ObservedSpectrum:
    """The spectrum of the file `name`, as `stated` but for what the `options` overrule."""
    check_pixel_count(name, len(stated.wavelength))
    notes = list(stated.notes)
    order = rising_order(name, stated.wavelength)
    if dropped := len(stated.wavelength) - len(order):
        notes.append(f"Pixels with no wavelength were left out: {dropped:,}.")
    if order[0] > order[-1]:
        notes.append("The wavelengths fall, so the pixels were reversed.")

    wavelength = stated.wavelength[order]
    scale_aa = _aa_per_unit(name, wavelength, options.wavelength_unit, stated, notes)
    wavelength_aa = wavelength * scale_aa
    edges_aa = (
        edges_around(wavelength_aa) if stated.edges is None else stated.edges[:, order] * scale_aa
    )
    flux, error = stated.flux[order], stated.error[order]
    is_good = ~stated.is_masked[order] & ~np.isin(flux, _MISSING_FLUXES) & _is_usable(flux, error)
    if not (is_good & (flux != 0)).any():
        raise SpectrumError(
            f"{name} has no pixel to fit: each is masked, or lacks a flux or a positive error. "
            "Check its columns, or use another spectrum."
        )
    unit = _flux_unit(name, options.flux_unit, stated, notes)

    power = _power(name, stated, order, wavelength_aa, edges_aa, options.resolution, notes)
    if _medium(name, stated, options, float(np.median(power[is_good])), notes) == "air":
        wavelength_aa, edges_aa = units.vacuum_aa(wavelength_aa), units.vacuum_aa(edges_aa)
        notes.append("Wavelengths were converted from air to vacuum.")

    ujy = unit.ujy_at(wavelength_aa)
    flux_ujy, error_ujy = flux * ujy, error * ujy
    typical_ujy = np.median(np.hypot(flux_ujy, error_ujy)[is_good])
    if not _CREDIBLE_UJY[0] < typical_ujy < _CREDIBLE_UJY[1]:
        raise SpectrumError(
            f"In {options.flux_unit or stated.flux_unit}, the fluxes of {name} come to "
            f"{typical_ujy:.1e} µJy, which is no galaxy's. Give their unit, with any factor such "
            "as 1e-17, in --spectrum-unit."
        )
    return ObservedSpectrum(
        name=name,
        kind=stated.kind,
        wavelength_aa=wavelength_aa,
        edges_aa=edges_aa,
        flux_ujy=flux_ujy,
        error_ujy=error_ujy,
        is_good=is_good & _is_usable(flux_ujy, error_ujy),
        resolving_power=power,
        redshift=stated.redshift,
        notes=tuple(notes),
    )


def _is_usable(flux: Floats, error: Floats) -> Bools:
    return np.isfinite(flux) & np.isfinite(error) & (error > 0)


def _overruled(flag: str, given: str, stated: str) -> str:
    return f"{flag} {given} overrules the file's {stated}."


def _no_unit(name: str, what: str, stated: str, flag: str, hint: str) -> SpectrumError:
    problem = (
        f"has its {what} in {stated[:60]!r}, which cannot be used"
        if stated
        else f"does not state the unit of its {what}"
    )
    return SpectrumError(f"{name} {problem}. Give {flag}: {hint}.")


def _aa_per_unit(
    name: str, wavelength: Floats, given: str, stated: Stated, notes: list[str]
) -> float:
    own = stated.wavelength_unit
    text = given or own or units.evident_wavelength_unit(wavelength)
    scale_aa = units.aa_per_unit(text)
    if scale_aa is None:
        raise _no_unit(name, "wavelengths", own, "--wavelength-unit", units.WAVELENGTH_HINT)
    if not (given or own):
        notes.append(f"The wavelengths have no unit, and by their size are in {text}.")
    elif own and units.aa_per_unit(own) != scale_aa:
        notes.append(_overruled("--wavelength-unit", given, own))
    low, high = wavelength[0], wavelength[-1]
    if low * scale_aa < _CREDIBLE_AA[0] or high * scale_aa > _CREDIBLE_AA[1]:
        raise SpectrumError(
            f"{name} would run from {low:.6g} to {high:.6g} {text}, outside 500 Å to 300 µm. "
            f"Give the right --wavelength-unit: {units.WAVELENGTH_HINT}."
        )
    return scale_aa


def _flux_unit(name: str, given: str, stated: Stated, notes: list[str]) -> units.FluxUnit:
    own = stated.flux_unit
    unit = units.flux_unit_in(given or own)
    if unit is None:
        raise _no_unit(name, "fluxes", own, "--spectrum-unit", units.FLUX_HINT)
    if own and units.flux_unit_in(own) != unit:
        notes.append(_overruled("--spectrum-unit", given, own))
    return unit


def _power(
    name: str,
    stated: Stated,
    order: np.ndarray,
    wavelength_aa: Floats,
    edges_aa: Floats,
    given: str,
    notes: list[str],
) -> Floats:
    if given and (stated.resolution or stated.resolving_power is not None):
        notes.append(_overruled("--resolution", given, "resolution"))
    if not given and stated.resolving_power is not None:
        power = stated.resolving_power[order]
        is_known = np.isfinite(power) & (power > 1)
        if is_known.any():
            return np.interp(wavelength_aa, wavelength_aa[is_known], power[is_known])
    if resolution := resolution_in(given or stated.resolution):
        if resolution.disperser:
            notes += _curve_notes(name, resolution.disperser, resolution.factor, wavelength_aa)
        return resolution.power_at(wavelength_aa)
    power = wavelength_aa / (edges_aa[1] - edges_aa[0])
    if stated.is_binned and np.median(power) < _FINEST_BINNED_POWER:
        notes.append(
            f"The width of a bin stands for the resolution, R ≈ {np.median(power):.0f}. "
            "If the instrument's is known, give --resolution."
        )
        return power
    raise SpectrumError(
        f"{name} does not state its resolution. Give --resolution: {RESOLUTION_HINT}."
    )


def _curve_notes(name: str, disperser: str, factor: float, wavelength_aa: Floats) -> list[str]:
    low_aa, high_aa = nirspec_curve(disperser)[0][[0, -1]]
    is_within = (wavelength_aa >= low_aa) & (wavelength_aa <= high_aa)
    if not is_within.any():
        raise SpectrumError(
            f"{name} lies outside the {low_aa:,.0f} to {high_aa:,.0f} Å of NIRSpec's {disperser}. "
            "Give the right --resolution or --wavelength-unit."
        )
    notes = []
    if factor == 1:
        notes.append(
            f"The resolution is that of NIRSpec's {disperser} with its slit filled. A compact "
            f"source is resolved better, as in --resolution '1.3*{disperser}'."
        )
    if not is_within.all():
        notes.append(f"Past the ends of the {disperser} curve, the FWHM was held constant.")
    return notes


def _medium(
    name: str, stated: Stated, options: SpectrumOptions, power: float, notes: list[str]
) -> str:
    if options.medium and stated.medium not in ("", options.medium):
        notes.append(_overruled("--wavelength-medium", options.medium, stated.medium))
    if medium := options.medium or stated.medium:
        return medium
    resolution = resolution_in(options.resolution or stated.resolution)
    if resolution and resolution.disperser:
        notes.append("Wavelengths were taken to be in vacuum, as NIRSpec's are.")
    elif power > _MEDIUM_MATTERS_ABOVE:
        raise SpectrumError(
            f"{name} does not say whether its wavelengths are in air or in vacuum, and at "
            f"R ≈ {power:,.0f} the 83 km/s between them matters. "
            "Give --wavelength-medium air or --wavelength-medium vacuum."
        )
    else:
        notes.append("Wavelengths were taken to be in vacuum. In air they would be 83 km/s bluer.")
    return "vacuum"
