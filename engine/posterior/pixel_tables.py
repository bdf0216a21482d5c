"""The model's light in the pixels of a spectrum, and the freedom that real lines have from it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from engine.arrays import Floats
from engine.catalog.spectra.units import vacuum_aa
from engine.constants import LIGHT_SPEED_KM_S
from engine.emission import templates
from engine.emission.agn import agn_templates
from engine.emission.lyman_alpha import escaping_line_seconds, transmission_of
from engine.emission.nebular import line_wavelengths_aa
from engine.observed_spectra.fine_library import fine_spectra, in_fine_pixels
from engine.observed_spectra.prepared import PreparedSpectrum
from engine.posterior.channels import Channels, dust_curve_terms
from engine.posterior.light import LightTable
from engine.posterior.light_table import light_table
from engine.posterior.pixel_likelihood import PixelData, pixel_data
from engine.posterior.stars import Stars, emission_of
from engine.settings.settings import Settings

_WIDEST = 1e3  # in σ: as good as free
_SHIFT_SCATTER, _WIDTH_SCATTER = 0.1, 0.1  # of a line's centre and σ, over its σ


class PixelTables(NamedTuple):
    """The model of one galaxy's spectrum."""

    continuum: LightTable
    with_lines: LightTable
    line_freedom: Floats  # see `_line_freedom`
    whitened: LightTable  # the noise, with the lines' freedom, is then 1 in every pixel
    data: PixelData  # whitened too


def pixel_tables(spectrum: PreparedSpectrum, stars: Stars, settings: Settings) -> PixelTables:
    """Tabulate the light of these stars, their gas and any AGN in a spectrum's pixels."""
    continuum, with_lines = _pixel_channels(spectrum, stars, settings)
    freedom, weights = _line_freedom(spectrum, settings), spectrum.is_used / spectrum.error_ujy
    ways, sizes, _ = np.linalg.svd(freedom, full_matrices=False)
    shrunk = ways * (1 - (1 + sizes**2) ** -0.5)

    def whiten(light: Floats) -> Floats:
        weighted = light.reshape(-1, len(weights)) * weights
        return (weighted - weighted @ ways @ shrunk.T).reshape(light.shape)

    # The calibration takes up any scale, and this one suits single precision.
    scale = np.median(spectrum.error_ujy)
    whitened = with_lines._replace(
        old=whiten(with_lines.old) * scale,
        young=whiten(with_lines.young) * scale,
        agn=whiten(with_lines.agn) * scale,
    )
    chebyshev = spectrum.pixels.polynomials(spectrum.is_used, 2 * spectrum.calibration_order)
    return PixelTables(
        light_table(continuum, stars),
        light_table(with_lines, stars),
        freedom,
        light_table(whitened, stars),
        pixel_data(whiten(spectrum.pixels.flux_ujy), chebyshev),
    )


def _pixel_channels(
    spectrum: PreparedSpectrum, stars: Stars, settings: Settings
) -> tuple[Channels, Channels]:
    """Return the light after the IGM and the instrument: the continuum, and that with the lines."""
    pixels, blur, library = spectrum.pixels, spectrum.kinematics.blur, stars.library
    redshift, bin_count = max(blur.redshift, 0.0), len(library.wavelength_aa)
    response = (blur.response(pixels) * in_fine_pixels(transmission_of(library, redshift))).tocsr()
    bins = in_fine_pixels(np.arange(bin_count))
    by_bin = (response @ sparse.eye_array(bin_count, format="csr")[bins]).toarray()
    centres = np.log(vacuum_aa(line_wavelengths_aa()) * (1 + blur.redshift))
    profiles = pixels.line_profiles(centres, blur.scale, blur.gas_km_s / LIGHT_SPEED_KM_S)
    profiles *= escaping_line_seconds(redshift)
    spectra = [fine_spectra(library, library.metallicities[row]) for row in stars.rows]

    def starlight(mass_by_age: Floats) -> Floats:
        by_age = mass_by_age.astype(np.float32)
        return np.array([(response @ (by_age @ fine).T).T for fine in spectra])

    whole, bare = emission_of(stars), emission_of(replace(stars, nebular=False))
    old_stars, young_stars = map(starlight, stars.mass_by_age)
    old = old_stars + (whole.old - bare.old)[..., :bin_count] @ by_bin.T
    young = young_stars[:, None] + (whole.young - bare.young)[..., :bin_count] @ by_bin.T
    rest_aa = pixels.wavelength_aa / (1 + blur.redshift)
    dust_curve = dust_curve_terms(settings.dust_law, rest_aa)
    continuum = Channels(old[..., None, :], young[..., None, :], dust_curve[:, None])
    if settings.agn:
        agn = templates.at_wavelengths(agn_templates(redshift), rest_aa)
        continuum = continuum._replace(agn=agn)
    return continuum, continuum._replace(
        old=(old + whole.old[..., bin_count:] @ profiles.T)[..., None, :],
        young=(young + whole.young[..., bin_count:] @ profiles.T)[..., None, :],
    )


def _line_freedom(spectrum: PreparedSpectrum, settings: Settings) -> Floats:
    """Return how far real lines may stray from the model's, as 1σ over the pixels' errors.

    It is [pixel, way]. Each line may be stronger or weaker, and slightly shifted or wider.
    """
    kinematics, blur, pixels = spectrum.kinematics, spectrum.kinematics.blur, spectrum.pixels
    weights = spectrum.is_used / spectrum.error_ujy
    profiles = blur.profiles(kinematics.lines, pixels)
    shapes, amplitudes = profiles * weights[:, None], kinematics.line_amplitudes
    scatters = np.array([line.scatter for line in kinematics.lines])
    is_free = np.isinf(scatters) | (settings.emission_lines != "model") | (not settings.nebular)
    free = _WIDEST / np.maximum(np.linalg.norm(shapes, axis=0), 1e-30)
    strengths = np.where(is_free, free, np.where(is_free, 0, scatters) * amplitudes)
    step = float(np.median(pixels.instrument_sigma)) * (1 + blur.redshift) / 10
    shifted = blur._replace(redshift=blur.redshift + step)
    wider = blur._replace(scale=blur.scale * 1.01, gas_km_s=blur.gas_km_s * 1.01)
    ways = [shapes * strengths]
    for changed, factor in ((shifted, 10 * _SHIFT_SCATTER), (wider, 100 * _WIDTH_SCATTER)):
        change = changed.profiles(kinematics.lines, pixels) - profiles
        ways.append(change * weights[:, None] * (amplitudes * factor))
    return np.hstack(ways)
