"""The spectra of model galaxies for display, with the dust worked out at every wavelength."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.emission import templates
from engine.emission.agn import agn_templates
from engine.emission.dust_emission import dust_templates
from engine.emission.lyman_alpha import escaping_line_seconds, transmission_of
from engine.emission.nebular import line_wavelengths_aa
from engine.posterior.channels import Channels, dust_curve_terms
from engine.posterior.galaxies import ROW
from engine.posterior.light_table import light_table
from engine.posterior.samples import Samples
from engine.posterior.stars import Emission, Stars, emission_of
from engine.settings.settings import Settings, cosmology_of

PARTS = ("stars_before_dust", "stars", "gas", "dust", "agn")  # all but the first add up
Spectra = Callable[[Samples, Stars, float, str], Floats]
"""From samples of one epoch, its stars, a redshift and a dust law, to [..., wavelength, sample]."""


def _spectrograph(
    stars: Stars, emission: Emission, redshift: float, dust_law: str, has_infrared: bool = True
) -> Callable[[Samples], Floats]:
    """Return a function from samples to their Lν in erg/s/Hz, by [wavelength, sample].

    The wavelengths are the library's bins, and with `has_infrared` go on to the far infrared.
    """
    library, bin_count = stars.library, len(stars.library.wavelength_aa)
    rest_aa = templates.extended(library.wavelength_aa) if has_infrared else library.wavelength_aa
    bins = np.searchsorted(library.edges_aa, line_wavelengths_aa()) - 1
    lines = np.flatnonzero((bins >= 0) & (bins < bin_count))
    spread = escaping_line_seconds(redshift)[lines] / np.diff(np.log(library.edges_aa))[bins[lines]]

    def after_igm(light: Floats) -> Floats:
        continuum = light[..., :bin_count] * transmission_of(library, redshift)
        continuum = templates.with_stellar_tail(continuum, rest_aa)
        return np.concatenate([continuum, light[..., bin_count + lines] * spread], -1)[..., None, :]

    # Each line is a channel of its own, so that it meets the dust at its own wavelength.
    at_aa = np.append(np.minimum(rest_aa, library.wavelength_aa[-1]), line_wavelengths_aa()[lines])
    old, young, _ = emission
    channels = Channels(
        after_igm(old), after_igm(young), dust_curve_terms(dust_law, at_aa)[:, None]
    )
    if has_infrared:
        channels = channels._replace(
            dust_emission=templates.at_wavelengths(dust_templates(redshift), rest_aa),
            agn=templates.at_wavelengths(agn_templates(redshift), rest_aa),
        )
    table = light_table(channels, stars)

    def observe(samples: Samples) -> Floats:
        lnu, in_lines = np.split(samples.lnu_erg_s_hz(table), [len(rest_aa)])
        np.add.at(lnu, bins[lines], in_lines)
        return lnu

    return observe


def starlight_spectra(samples: Samples, stars: Stars, redshift: float, dust_law: str) -> Floats:
    """Return Lν in erg/s/Hz of the stars and the gas, behind dust and the IGM."""
    return _spectrograph(stars, emission_of(stars), redshift, dust_law, False)(samples)


def whole_spectra(samples: Samples, stars: Stars, redshift: float, dust_law: str) -> Floats:
    """Return Lν in erg/s/Hz with the dust's emission and any AGN, out to the far infrared."""
    return _spectrograph(stars, emission_of(stars), redshift, dust_law)(samples)


def spectra_of_parts(samples: Samples, stars: Stars, redshift: float, dust_law: str) -> Floats:
    """Return Lν in erg/s/Hz of each of `PARTS`, out to the far infrared."""
    whole, bare = emission_of(stars), emission_of(replace(stars, nebular=False))
    # The gas takes the ionising light.
    old, young = np.minimum(whole.old, bare.old), np.minimum(whole.young, bare.young)
    gas = Emission(whole.old - old, whole.young - young, whole.log_u)
    of_bare, of_stars, of_gas = (
        _spectrograph(stars, emission, redshift, dust_law)
        for emission in (bare, Emission(old, young, whole.log_u), gas)
    )
    # Each part's light is in proportion to one of these, so zeroing it takes that part away.
    starlight = samples.with_values(absorbed=0, bolometric=0)
    starless = replace(samples, mass=np.zeros_like(samples.mass))
    return np.array(
        [
            of_bare(starlight.with_values(av=0)),
            of_stars(starlight),
            of_gas(starlight),
            of_stars(starless.with_values(bolometric=0)),
            of_stars(starless.with_values(absorbed=0)),
        ]
    )


def observed_spectra(
    spectra: Spectra, samples: Samples, redshift: float, distance_mpc: float, settings: Settings
) -> tuple[Floats, Floats]:
    """Return observed wavelengths in Å, and the spectra in µJy as [..., wavelength, sample].

    Parameters
    ----------
    spectra, samples
        Which light to give, and of which galaxies. They come back in order of epoch.
    redshift, distance_mpc
        The galaxy's. The wavelengths start as those of a best fit there.
    settings
        Those of the fit.
    """
    cosmology, parts = cosmology_of(settings), []
    on_lattice = cosmology.epoch(redshift).redshift
    rest_aa = templates.extended(samples.stars[0].library.wavelength_aa)
    for stars, places in samples.by_epoch:
        some = samples.taken(places)
        redshifts = np.expm1(some.values[ROW.ln_1pz])
        typical_redshift = cosmology.epoch(np.median(redshifts)).redshift
        lnu = spectra(some, stars, typical_redshift, settings.dust_law)
        rest_aa = rest_aa[: lnu.shape[-2]]
        if len(samples.stars) == 1:
            parts.append(lnu * cosmology.ujy_per_luminosity(redshift, distance_mpc))
            continue
        # Each sample of a fitted redshift is shifted from its own redshift to the shared one.
        for *part, sample in np.ndindex(*lnu.shape[:-2], len(some)):
            shifted_aa = rest_aa * (1 + redshifts[sample]) / (1 + on_lattice)
            lnu[*part, :, sample] = np.interp(rest_aa, shifted_aa, lnu[*part, :, sample])
        parts.append(lnu * cosmology.ujy_per_luminosities(redshifts, redshifts * np.nan))
    return rest_aa * (1 + on_lattice), np.concatenate(parts, axis=-1)
