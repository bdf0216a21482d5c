"""The light of each spline of a history in the pixels of a spectrum, before dust."""

from dataclasses import dataclass, replace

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
from engine.posterior.emission import ENERGY_UNIT_HZ, Stars, dust_terms, emission_of
from engine.posterior.infrared import BOLOMETRIC, TORUS_OVER_STARS
from engine.posterior.infrared_samples import agn_of
from engine.posterior.samples import Samples
from engine.posterior.spectrum import attenuated


@dataclass(frozen=True, eq=False)
class PixelLight:
    """As `Emission`, after the IGM. The last axis of each array runs over the pixels."""

    old: Floats
    young: Floats
    agn: Floats  # [template], for `ENERGY_UNIT_HZ` erg/s
    dust: Floats  # [term]

    def of(self, samples: Samples) -> Floats:
        """Lν in erg/s/Hz, [sample, pixel]."""
        values, formed_msun = samples.values, samples.spline_mass_msun.sum(axis=0)
        torus = values[TORUS_OVER_STARS] * values[BOLOMETRIC] * formed_msun / ENERGY_UNIT_HZ
        light = attenuated(samples, self.old, self.young, self.dust)
        return (
            light + torus[:, None] * agn_of(values).weights() @ self.agn if torus.any() else light
        )


def pixel_light(
    spectrum: PreparedSpectrum, stars: Stars, dust_law: str, has_agn: bool
) -> tuple[PixelLight, PixelLight]:
    """The continuum alone, and with the lines."""
    pixels, blur, library = spectrum.pixels, spectrum.kinematics.blur, stars.library
    redshift, count = max(blur.redshift, 0.0), len(library.wavelength_aa)
    response = blur.response(pixels) * in_fine_pixels(transmission_of(library, redshift))
    response = response.tocsr()
    centres = np.log(vacuum_aa(line_wavelengths_aa()) * (1 + blur.redshift))
    profiles = pixels.line_profiles(centres, blur.scale, blur.gas_km_s / LIGHT_SPEED_KM_S)
    profiles *= escaping_line_seconds(redshift)

    def seen(fine: Floats) -> Floats:
        return (response @ fine.reshape(-1, fine.shape[-1]).T).T.reshape(*fine.shape[:-1], -1)

    whole, bare = emission_of(stars), emission_of(replace(stars, nebular=False))
    spectra = [fine_spectra(library, library.metallicities[row]) for row in stars.rows]
    old, young = (
        seen(np.array([by_age.astype(np.float32) @ own for own in spectra]))
        for by_age in stars.mass_by_age
    )
    bins = in_fine_pixels(np.arange(count))
    by_bin = (response @ sparse.eye_array(count, format="csr")[bins]).toarray()
    old = old + (whole.old - bare.old)[..., :count] @ by_bin.T
    young = young[:, None] + (whole.young - bare.young)[..., :count] @ by_bin.T
    rest_aa = pixels.wavelength_aa / (1 + blur.redshift)
    agn = agn_templates(redshift) if has_agn else np.zeros((1, len(templates.WAVELENGTH_AA)))
    agn = templates.at_wavelengths(agn, rest_aa) * ENERGY_UNIT_HZ
    continuum = PixelLight(old, young, agn, dust_terms(dust_law, rest_aa))
    with_lines = (own[..., count:] @ profiles.T for own in (whole.old, whole.young))
    return continuum, replace(continuum, old=old + next(with_lines), young=young + next(with_lines))
