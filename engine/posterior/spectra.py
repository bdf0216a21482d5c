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
from engine.posterior.light import LightTable
from engine.posterior.light_table import light_table
from engine.posterior.samples import Samples
from engine.posterior.stars import Stars, emission_of
from engine.settings.settings import Settings, cosmology_of

PARTS = ("stars_before_dust", "stars", "gas", "dust", "agn")  # all but the first add up
Spectra = Callable[[Samples, Stars, float, str], Floats]
"""From samples of one epoch, its stars, a redshift and a dust law, to [..., wavelength, sample]."""


def _table(stars: Stars, redshift: float, dust_law: str, has_infrared: bool) -> LightTable:
    """Tabulate the library's wavelength bins, and with `has_infrared` on to the far infrared."""
    library, bin_count = stars.library, len(stars.library.wavelength_aa)
    rest_aa = templates.extended(library.wavelength_aa) if has_infrared else library.wavelength_aa
    bins = np.searchsorted(library.edges_aa, line_wavelengths_aa()) - 1
    lines = np.flatnonzero((bins >= 0) & (bins < bin_count))
    spread = escaping_line_seconds(redshift)[lines] / np.diff(np.log(library.edges_aa))[bins[lines]]

    def in_bins(light: Floats) -> Floats:
        """Pass light through the IGM, and spread each line over the bin that it falls in."""
        lnu = light[..., :bin_count] * transmission_of(library, redshift)
        np.add.at(lnu.T, bins[lines], (light[..., bin_count + lines] * spread).T)
        return templates.with_stellar_tail(lnu, rest_aa)[..., None, :]

    old, young, _ = emission_of(stars)
    dust_curve = dust_curve_terms(dust_law, np.minimum(rest_aa, library.wavelength_aa[-1]))
    channels = Channels(in_bins(old), in_bins(young), dust_curve[:, None])
    if has_infrared:
        channels = channels._replace(
            dust_emission=templates.at_wavelengths(dust_templates(redshift), rest_aa),
            agn=templates.at_wavelengths(agn_templates(redshift), rest_aa),
        )
    return light_table(channels, stars)


def starlight_spectra(samples: Samples, stars: Stars, redshift: float, dust_law: str) -> Floats:
    """Return Lν in erg/s/Hz of the stars and the gas, behind dust and the IGM."""
    return samples.lnu_erg_s_hz(_table(stars, redshift, dust_law, has_infrared=False))


def whole_spectra(samples: Samples, stars: Stars, redshift: float, dust_law: str) -> Floats:
    """Return Lν in erg/s/Hz with the dust's emission and any AGN, out to the far infrared."""
    return samples.lnu_erg_s_hz(_table(stars, redshift, dust_law, has_infrared=True))


def spectra_of_parts(samples: Samples, stars: Stars, redshift: float, dust_law: str) -> Floats:
    """Return Lν in erg/s/Hz of each of `PARTS`, out to the far infrared."""
    with_gas = _table(stars, redshift, dust_law, has_infrared=True)
    without_gas = _table(replace(stars, nebular=False), redshift, dust_law, has_infrared=True)
    # Each part's light is in proportion to one of these, so zeroing it takes that part away.
    starlight = samples.with_values(absorbed=0, bolometric=0)
    starless = replace(samples, mass=np.zeros_like(samples.mass))
    stars_and_gas = starlight.lnu_erg_s_hz(with_gas)
    # The gas takes the ionising light.
    stars_alone = np.minimum(starlight.lnu_erg_s_hz(without_gas), stars_and_gas)
    return np.array(
        [
            starlight.with_values(av=0).lnu_erg_s_hz(without_gas),
            stars_alone,
            stars_and_gas - stars_alone,
            starless.with_values(bolometric=0).lnu_erg_s_hz(with_gas),
            starless.with_values(absorbed=0).lnu_erg_s_hz(with_gas),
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
