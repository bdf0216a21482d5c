"""One galaxy's posterior: sample it, check that the sampler converged, and sum it up."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Floats, Ints
from engine.catalog.catalog import Galaxy
from engine.cosmology import FARTHEST_REDSHIFT
from engine.emission.library import StellarLibrary
from engine.observed_spectra.prepared import PreparedSpectrum
from engine.observed_spectra.slit_bands import is_from_slit
from engine.posterior.infrared_samples import DustSource, dust_source, infrared_quantities
from engine.posterior.problem import Problem
from engine.posterior.redshift_problem import RedshiftProblem
from engine.posterior.redshift_samples import MixedSamples
from engine.posterior.redshift_tables import redshift_tables
from engine.posterior.rest_frame import rest_frame_quantities
from engine.posterior.samples import Samples
from engine.posterior.spectrum import (
    PARTS,
    Spectra,
    observed_spectra,
    parts_of,
    spectra_of,
    whole_spectra,
)
from engine.posterior.spectrum_fit import SpectrumFit, spectrum_fit
from engine.posterior.spectrum_problem import SPECTRUM_EFFORT, SpectrumProblem
from engine.posterior.statistics import (
    median_error_in_sigma,
    overlap,
    percentiles,
    widened_percentiles,
)
from engine.posterior.tables import tables_for
from engine.progress import Progress, part_of, unwatched
from engine.redshift_distribution import Redshifts
from engine.settings.columns import rest_columns
from engine.settings.photometry import MEASUREMENTS, Photometry, select_photometry
from engine.settings.redshift_prior import redshift_source, searched_range
from engine.settings.settings import Settings, cosmology_of
from engine.smc.sampler import Effort

USUAL_EFFORT = Effort(chain_blocks=16, kept=4, moves=10, final_moves=14)
_LONGER = 3
# The Monte Carlo error of a median, in σ, above which the run is made longer, and then flagged.
_RERUN_ERROR, _FLAGGED_ERROR = 0.2, 0.3
_SPECTRUM_COUNT, _PARTS_COUNT = 256, 64


@dataclass(frozen=True, eq=False)
class Posterior:
    """Percentiles are the 16th, 50th and 84th, along the first axis.

    Where p(z) has several peaks, intervals are of them all. Medians, fluxes, the spectrum and the
    history are of the likeliest, since a blend of two solutions would be like neither.
    """

    samples: Samples | MixedSamples
    prior: Samples | MixedSamples  # each of an arbitrary mass
    quantities: dict[str, Floats]  # of each sample, by the name of its column
    weight_if_young_common: Floats  # of each sample. Intervals hold under this prior too.
    flux_ujy: Floats  # [percentile, band]
    error_ujy: Floats  # with the floor and the model's own error
    residuals: Floats  # of the median fluxes in the measured bands, in σ
    agn_ujy: Floats | None  # [percentile, band]: its part of the flux
    has_infrared: bool  # whether dust emission was sampled
    dust_source: DustSource
    has_converged: bool
    redshift: float
    distance_mpc: float
    settings: Settings
    redshifts: Redshifts | None  # if the redshift was fitted
    main: Ints | slice  # the samples of the likeliest peak
    of_spectrum: SpectrumFit | None  # if an observed spectrum was fitted

    @property
    def chi2(self) -> float:
        return float(self.residuals @ self.residuals)

    @cached_property
    def _main_samples(self) -> Samples | MixedSamples:
        has_others = self.redshifts and self.redshifts.peaks[1:]
        return self.samples.taken(self.main) if has_others else self.samples

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float, float]]:
        table = np.array(list(self.quantities.values()))
        low, median, high = widened_percentiles(table, self.weight_if_young_common)
        if self._main_samples is not self.samples:
            median = percentiles(table[:, self.main])[1]
        levels = np.array([np.minimum(low, median), median, np.maximum(high, median)]).T.tolist()
        # In decimal, so that a value which the settings fix comes back as it was given.
        rounded = (tuple(float(f"{level:.7g}") for level in own) for own in levels)
        return dict(zip(self.quantities, rounded, strict=True))  # type: ignore[arg-type]

    @cached_property
    def p_two_episodes(self) -> float:
        return float(self.samples.has_second_episode.mean())

    @cached_property
    def formed_shares(self) -> tuple[float, ...]:
        """The mean, in the coarse bins of the results table."""
        return self._main_samples.formed_shares()

    @cached_property
    def t50_overlap(self) -> float:
        """With the prior. Near 1, the data have said nothing about it."""
        return overlap(self.quantities["t50"][self.main], self.prior.quantities["t50"])

    def sfr_msun_yr(self) -> Floats:
        """[percentile, time bin]."""
        weights = self.weight_if_young_common[self.main]
        return widened_percentiles(self._main_samples.sfr_msun_yr(), weights)

    @cached_property
    def prior_of_same_mass(self) -> Samples | MixedSamples:
        """The prior says nothing of the mass, so its galaxies are given the posterior's."""
        logmass, count = self.quantities["logmass"][self.main], len(self.prior)
        logmass = logmass[np.arange(count) * len(logmass) // count]
        return self.prior.scaled(10 ** (logmass - self.prior.quantities["logmass"]))

    def prior_sfr_msun_yr(self) -> Floats:
        """[percentile, time bin]."""
        return percentiles(self.prior_of_same_mass.sfr_msun_yr())

    @cached_property
    def spectrum(self) -> tuple[Floats, Floats]:
        """Observed wavelengths in Å, and µJy by [percentile, wavelength]."""
        step = max(len(self._main_samples) // _SPECTRUM_COUNT, 1)
        some = self._main_samples.taken(slice(None, None, step))
        light = whole_spectra if self.has_infrared else spectra_of
        wavelength_aa, flux_ujy = self._observed(light, some)
        return wavelength_aa, percentiles(flux_ujy)

    @cached_property
    def parts(self) -> tuple[Floats, dict[str, Floats]]:
        """Observed wavelengths in Å, and the median in µJy of each of `spectrum.PARTS`."""
        step = max(len(self._main_samples) // _PARTS_COUNT, 1)
        some = self._main_samples.taken(slice(None, None, step))
        wavelength_aa, flux_ujy = self._observed(parts_of, some)
        return wavelength_aa, dict(zip(PARTS, np.median(flux_ujy, axis=-1), strict=True))

    def _observed(self, light: Spectra, some: Samples | MixedSamples) -> tuple[Floats, Floats]:
        return observed_spectra(light, some, self.redshift, self.distance_mpc, self.settings)


def posterior_of(
    galaxy: Galaxy,
    photometry: Photometry,
    settings: Settings,
    library: StellarLibrary | None = None,
    length: int = 1,
    seed: int = 0,
    spectrum: PreparedSpectrum | None = None,
    progress: Progress = unwatched,
) -> Posterior:
    """Sample a galaxy's posterior. The same arguments always give the same samples.

    Parameters
    ----------
    galaxy, photometry, settings
        What to fit, the bands that are used, and how.
    library
        Stands in for the one that the settings name.
    length, seed
        For checks of the sampler: how many times longer than usual to run, and with which numbers.
    spectrum, progress
        To fit with the photometry, and whom to tell how that is going.
    """
    cosmology = cosmology_of(settings)
    problem: Problem | RedshiftProblem
    usual, lengths = USUAL_EFFORT, [length, length * _LONGER]
    if redshift_source(galaxy, settings).is_fitted:
        building = part_of(progress, "Building tables over redshift, once for these filters")
        table_settings = settings
        if searched_range(galaxy, settings)[1] > settings.max_redshift:
            table_settings = settings.replace(max_redshift=FARTHEST_REDSHIFT)
        tables = redshift_tables(galaxy.bands, table_settings, library, building)
        problem = RedshiftProblem(galaxy, photometry, tables, settings)
    else:
        to_ujy = cosmology.ujy_per_luminosity(galaxy.redshift, galaxy.distance_mpc)
        facts = (galaxy, photometry, tables_for(galaxy, settings, library), to_ujy)
        if spectrum:
            progress("Fitting the spectrum", 0.0)
            problem = SpectrumProblem(
                *facts, spectrum, settings, part_of(progress, "Fitting the spectrum")
            )
            usual, lengths = SPECTRUM_EFFORT, [length]
        else:
            problem = Problem(*facts)
    for factor in lengths:
        effort = usual._replace(chain_blocks=usual.chain_blocks * factor)
        draws, has_arrived = problem.draws(effort, seed)
        found = problem.galaxies_at(draws)
        main = found.redshifts.peaks[0].members if found.redshifts else slice(None)
        error = _monte_carlo_error(found.samples.quantities, main) if has_arrived else np.inf
        if error < _RERUN_ERROR:
            break
    redshift = found.redshifts.headline if found.redshifts else galaxy.redshift
    if found.redshifts:
        photometry = select_photometry(replace(galaxy, redshift=redshift), settings)
    flux_ujy, measured = percentiles(found.flux_ujy[:, main]), photometry.rows(*MEASUREMENTS)
    source = dust_source(galaxy.filters, photometry, redshift, problem.has_infrared)
    formed_msun = found.samples.spline_mass_msun.sum(axis=0)
    error_ujy = np.hypot(galaxy.error_ujy, found.relative_error * flux_ujy[1])
    of_spectrum = None
    if spectrum and isinstance(problem, SpectrumProblem) and isinstance(found.samples, Samples):
        of_spectrum = spectrum_fit(spectrum, problem, found.samples, to_ujy, is_from_slit(galaxy))
    return Posterior(
        samples=found.samples,
        prior=found.prior,
        quantities=found.samples.quantities
        | rest_frame_quantities(found.rest_erg_s_hz, rest_columns(settings.rest_bands))
        | infrared_quantities(found.samples.values, formed_msun, source, settings.agn),
        weight_if_young_common=found.weight_if_young_common,
        flux_ujy=flux_ujy,
        error_ujy=error_ujy,
        residuals=(galaxy.flux_ujy[measured] - flux_ujy[1, measured]) / error_ujy[measured],
        agn_ujy=None if found.agn_ujy is None else percentiles(found.agn_ujy[:, main]),
        has_infrared=problem.has_infrared,
        dust_source=source,
        has_converged=error < _FLAGGED_ERROR,
        redshift=redshift,
        distance_mpc=math.nan if found.redshifts else galaxy.distance_mpc,
        settings=settings,
        redshifts=found.redshifts,
        main=main,
        of_spectrum=of_spectrum,
    )


def checked_quantities(quantities: dict[str, Floats]) -> Floats:
    """Those whose medians must converge, [quantity, sample]."""
    logs = np.log10([quantities["sfr100"], quantities["t50"]])
    return np.array([quantities["logmass"], *logs, quantities["av"]])


def _monte_carlo_error(quantities: dict[str, Floats], main: Ints | slice) -> float:
    return float(median_error_in_sigma(checked_quantities(quantities)[:, main]).max())
