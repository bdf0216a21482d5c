"""The spectra of model galaxies, with the dust worked out at every wavelength."""

import numpy as np

from engine.arrays import Floats
from engine.fit.settings import Settings, cosmology_of
from engine.posterior import priors
from engine.posterior.emission import element_dust_terms, emission_of
from engine.posterior.redshift_samples import MixedSamples
from engine.posterior.samples import Samples
from engine.posterior.splines import YOUNG_SPLINE_COUNT
from engine.spectra.library import interpolation_weights
from engine.spectra.lyman_alpha import escaping_line_seconds, transmission_of
from engine.spectra.nebular import line_wavelengths_aa

_LN_PER_MAG = -0.4 * np.log(10)


def spectra_of(samples: Samples, redshift: float, dust_law: str) -> Floats:
    """Lν in erg/s/Hz after the IGM, [sample, bin]. Each line is spread over the bin it falls in."""
    emission, values = emission_of(samples.stars), samples.values
    mass_msun = samples.spline_mass_msun.T
    by_metallicity, count = samples.metallicity_weights, len(mass_msun)
    by_log_u = interpolation_weights(values[priors.LOG_U], emission.log_u)
    old_weights = np.einsum("nz,ns->nzs", by_metallicity, mass_msun)
    young_msun = mass_msun[:, :YOUNG_SPLINE_COUNT]
    young_weights = np.einsum("nz,nu,ns->nzus", by_metallicity, by_log_u, young_msun)
    old, young = (
        weights.reshape(count, -1) @ light.reshape(-1, light.shape[-1])
        for weights, light in ((old_weights, emission.old), (young_weights, emission.young))
    )
    av_mag, bump, slope, birth_cloud = values[
        [priors.AV, priors.BUMP, priors.DUST_SLOPE, priors.BIRTH_CLOUD], :, None
    ]
    plain, of_bump, log2_wavelength = element_dust_terms(dust_law, emission.library)
    depth = _LN_PER_MAG * av_mag * (plain + bump * of_bump) * np.exp2(slope * log2_wavelength)
    light = (old + young * np.exp(depth * birth_cloud)) * np.exp(depth)

    library = emission.library
    lnu, lines = np.split(light, [len(library.wavelength_aa)], axis=1)
    lnu = lnu * transmission_of(library, redshift)
    bins = np.searchsorted(library.edges_aa, line_wavelengths_aa()) - 1
    inside = (bins >= 0) & (bins < lnu.shape[1])
    widths = np.diff(np.log(library.edges_aa))[bins[inside]]
    np.add.at(
        lnu.T, bins[inside], ((lines * escaping_line_seconds(redshift))[:, inside] / widths).T
    )
    return lnu


def observed_spectra(
    samples: Samples | MixedSamples, redshift: float, distance_mpc: float, settings: Settings
) -> tuple[Floats, Floats]:
    """The observed wavelengths of a best fit at this redshift, and µJy by [wavelength, sample]."""
    cosmology = cosmology_of(settings)
    on_lattice = cosmology.epoch(redshift).redshift
    if isinstance(samples, Samples):
        lnu = spectra_of(samples, on_lattice, settings.dust_law).T
        wavelength_aa = samples.stars.library.wavelength_aa * (1 + on_lattice)
        return wavelength_aa, lnu * cosmology.ujy_per_luminosity(redshift, distance_mpc)
    rest_aa = samples.stars[0].library.wavelength_aa
    wavelength_aa = rest_aa * (1 + on_lattice)

    def shifted(own: Samples) -> Floats:
        redshifts = np.expm1(own.values[priors.LOG_STRETCH])
        lnu = spectra_of(own, cosmology.epoch(np.median(redshifts)).redshift, settings.dust_law)
        seen = [
            np.interp(wavelength_aa, rest_aa * (1 + z), row)
            for z, row in zip(redshifts, lnu, strict=True)
        ]
        return np.transpose(seen) * cosmology.ujy_per_luminosities(redshifts, redshifts * np.nan)

    return wavelength_aa, samples.gathered(shifted)
