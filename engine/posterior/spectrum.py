"""The spectra of model galaxies, with the dust worked out at every wavelength."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.emission import templates
from engine.emission.agn import agn_templates
from engine.emission.dust_emission import dust_templates
from engine.emission.library import interpolation_weights
from engine.emission.lyman_alpha import escaping_line_seconds, transmission_of
from engine.emission.nebular import line_wavelengths_aa
from engine.posterior import priors
from engine.posterior.emission import element_dust_terms, emission_of
from engine.posterior.infrared import ABSORBED, BOLOMETRIC, TORUS_OVER_STARS
from engine.posterior.infrared_samples import agn_of, dust_of
from engine.posterior.redshift_samples import MixedSamples
from engine.posterior.samples import Samples
from engine.posterior.splines import YOUNG_SPLINE_COUNT
from engine.settings.settings import Settings, cosmology_of

PARTS = ("stars_before_dust", "stars", "gas", "dust", "agn")  # all but the first add up
Spectra = Callable[[Samples, float, str], Floats]
"""From samples, their redshift and the dust law, to Lν by [..., sample, wavelength]."""
_LN_PER_MAG = -0.4 * np.log(10)


def attenuated(samples: Samples, old_light: Floats, young_light: Floats, dust: Floats) -> Floats:
    """[sample, element], from tables such as an `Emission`'s and the dust's terms in each."""
    emission, values = emission_of(samples.stars), samples.values
    mass_msun = samples.spline_mass_msun.T
    by_metallicity, count = samples.metallicity_weights, len(mass_msun)
    by_log_u = interpolation_weights(values[priors.LOG_U], emission.log_u)
    old_weights = np.einsum("nz,ns->nzs", by_metallicity, mass_msun)
    young_msun = mass_msun[:, :YOUNG_SPLINE_COUNT]
    young_weights = np.einsum("nz,nu,ns->nzus", by_metallicity, by_log_u, young_msun)
    old, young = (
        weights.reshape(count, -1) @ light.reshape(-1, light.shape[-1])
        for weights, light in ((old_weights, old_light), (young_weights, young_light))
    )
    av_mag, bump, slope, birth_cloud = values[
        [priors.AV, priors.BUMP, priors.DUST_SLOPE, priors.BIRTH_CLOUD], :, None
    ]
    plain, of_bump, log2_wavelength = dust
    depth = _LN_PER_MAG * av_mag * (plain + bump * of_bump) * np.exp2(slope * log2_wavelength)
    return (old + young * np.exp(depth * birth_cloud)) * np.exp(depth)


def spectra_of(samples: Samples, redshift: float, dust_law: str) -> Floats:
    """Lν in erg/s/Hz after the IGM, [sample, bin]. Each line is spread over the bin it falls in."""
    emission, library = emission_of(samples.stars), samples.stars.library
    light = attenuated(samples, emission.old, emission.young, element_dust_terms(dust_law, library))
    lnu, lines = np.split(light, [len(library.wavelength_aa)], axis=1)
    lnu = lnu * transmission_of(library, redshift)
    bins = np.searchsorted(library.edges_aa, line_wavelengths_aa()) - 1
    inside = (bins >= 0) & (bins < lnu.shape[1])
    widths = np.diff(np.log(library.edges_aa))[bins[inside]]
    np.add.at(
        lnu.T, bins[inside], ((lines * escaping_line_seconds(redshift))[:, inside] / widths).T
    )
    return lnu


def _dust_and_agn(samples: Samples, redshift: float) -> Floats:
    """Lν in erg/s/Hz, [dust or AGN, sample, wavelength], out to the far infrared."""
    values, formed_msun = samples.values, samples.spline_mass_msun.sum(axis=0)
    wavelength_aa = templates.extended(samples.stars.library.wavelength_aa)
    absorbed_erg_s, stars_erg_s = values[[ABSORBED, BOLOMETRIC], :, None] * formed_msun[:, None]
    dust = dust_of(values).weights() @ templates.at_wavelengths(
        dust_templates(redshift), wavelength_aa
    )
    if not values[TORUS_OVER_STARS].any():
        return np.array([dust * absorbed_erg_s, 0 * dust])
    agn = agn_of(values).weights() @ templates.at_wavelengths(
        agn_templates(redshift), wavelength_aa
    )
    return np.array([dust * absorbed_erg_s, agn * stars_erg_s * values[TORUS_OVER_STARS, :, None]])


def _with_tail(samples: Samples, lnu: Floats) -> Floats:
    return templates.with_stellar_tail(lnu, templates.extended(samples.stars.library.wavelength_aa))


def whole_spectra(samples: Samples, redshift: float, dust_law: str) -> Floats:
    """As `spectra_of`, with dust and AGN, out to the far infrared."""
    starlight = _with_tail(samples, spectra_of(samples, redshift, dust_law))
    return starlight + _dust_and_agn(samples, redshift).sum(axis=0)


def parts_of(samples: Samples, redshift: float, dust_law: str) -> Floats:
    """As `whole_spectra`, for each of `PARTS`."""
    bare = replace(samples, stars=replace(samples.stars, nebular=False))
    clear = replace(bare, values=bare.values.copy())
    clear.values[priors.AV] = 0
    before, stars, with_gas = (
        spectra_of(own, redshift, dust_law) for own in (clear, bare, samples)
    )
    stars = np.minimum(stars, with_gas)  # the gas takes the ionising light
    starlight = _with_tail(samples, np.array([before, stars, with_gas - stars]))
    return np.concatenate([starlight, _dust_and_agn(samples, redshift)])


def observed_spectra(
    light: Spectra,
    samples: Samples | MixedSamples,
    redshift: float,
    distance_mpc: float,
    settings: Settings,
) -> tuple[Floats, Floats]:
    """Observed wavelengths, which start as a best fit's, and µJy by [..., wavelength, sample]."""
    cosmology = cosmology_of(settings)
    on_lattice = cosmology.epoch(redshift).redshift
    stars = samples.stars if isinstance(samples, Samples) else samples.stars[0]
    rest_aa = templates.extended(stars.library.wavelength_aa)

    def shifted(own: Samples) -> Floats:
        redshifts = np.expm1(own.values[priors.LOG_STRETCH])
        lnu = light(own, cosmology.epoch(np.median(redshifts)).redshift, settings.dust_law)
        own_aa = rest_aa[: lnu.shape[-1]]
        for index in np.ndindex(lnu.shape[:-1]):
            stretch = (1 + redshifts[index[-1]]) / (1 + on_lattice)
            lnu[index] = np.interp(own_aa, own_aa * stretch, lnu[index])
        return lnu.swapaxes(-1, -2) * cosmology.ujy_per_luminosities(redshifts, redshifts * np.nan)

    if isinstance(samples, Samples):
        lnu = light(samples, on_lattice, settings.dust_law).swapaxes(-1, -2)
        flux_ujy = lnu * cosmology.ujy_per_luminosity(redshift, distance_mpc)
    else:
        flux_ujy = samples.gathered(shifted)
    return rest_aa[: flux_ujy.shape[-2]] * (1 + on_lattice), flux_ujy
