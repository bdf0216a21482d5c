"""One galaxy's posterior: sample it, check that the sampler converged, and sum it up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.catalog.catalog import Galaxy
from engine.fit.columns import formed_shares, rest_columns
from engine.fit.photometry import Photometry
from engine.fit.settings import Settings, cosmology_of
from engine.posterior.priors import TREND_RATE
from engine.posterior.problem import Problem
from engine.posterior.rest_frame import rest_frame_quantities
from engine.posterior.samples import Samples
from engine.posterior.spectrum import spectra_of
from engine.posterior.statistics import (
    median_error_in_sigma,
    overlap,
    percentiles,
    widened_percentiles,
)
from engine.posterior.tables import tables_for
from engine.solve.smc import Effort
from engine.spectra.library import StellarLibrary

USUAL_EFFORT = Effort(chain_blocks=16, kept=4, moves=10, final_moves=14)
_LONGER = 3
# The Monte Carlo error of a median, in σ, above which the run is made longer, and then flagged.
_RERUN_ERROR, _FLAGGED_ERROR = 0.2, 0.3
_SPECTRUM_COUNT = 256


@dataclass(frozen=True, eq=False)
class Posterior:
    """Percentiles are the 16th, 50th and 84th, along the first axis."""

    samples: Samples
    prior: Samples  # each of an arbitrary mass
    quantities: dict[str, Floats]  # of each sample, by the name of its column
    weight_if_young_common: Floats  # of each sample. Intervals hold under this prior too.
    flux_ujy: Floats  # [percentile, band]
    error_ujy: Floats  # with the floor and the model's own error
    chi2: float  # of the median fluxes in the measured bands
    has_converged: bool
    redshift: float  # of the lattice
    dust_law: str
    ujy_per_luminosity: float

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float, float]]:
        table = np.array(list(self.quantities.values()))
        levels = widened_percentiles(table, self.weight_if_young_common).T.tolist()
        # In decimal, so that a value which the settings fix comes back as it was given.
        rounded = (tuple(float(f"{level:.7g}") for level in own) for own in levels)
        return dict(zip(self.quantities, rounded, strict=True))  # type: ignore[arg-type]

    @cached_property
    def p_two_episodes(self) -> float:
        return float(self.samples.has_second_episode.mean())

    @cached_property
    def formed_shares(self) -> tuple[float, ...]:
        """The mean, in the coarse bins of the results table."""
        return formed_shares(self.samples.splines.edges_gyr, self.samples.mean_mass_fraction())

    @cached_property
    def t50_overlap(self) -> float:
        """With the prior. Near 1, the data have said nothing about it."""
        return overlap(self.quantities["t50"], self.prior.quantities["t50"])

    def sfr_msun_yr(self) -> Floats:
        """[percentile, time bin]."""
        return widened_percentiles(self.samples.sfr_msun_yr(), self.weight_if_young_common)

    @cached_property
    def prior_of_same_mass(self) -> Samples:
        """The prior says nothing of the mass, so its galaxies are given the posterior's."""
        logmass = self.quantities["logmass"]
        step = len(logmass) // len(self.prior)
        return self.prior.scaled(10 ** (logmass[::step] - self.prior.quantities["logmass"]))

    def prior_sfr_msun_yr(self) -> Floats:
        """[percentile, time bin]."""
        return percentiles(self.prior_of_same_mass.sfr_msun_yr())

    @cached_property
    def spectrum(self) -> tuple[Floats, Floats]:
        """Observed wavelengths in Å, and µJy by [percentile, wavelength]."""
        some = self.samples.taken(slice(None, None, len(self.samples) // _SPECTRUM_COUNT))
        flux_ujy = spectra_of(some, self.redshift, self.dust_law) * self.ujy_per_luminosity
        wavelength_aa = some.emission.library.wavelength_aa * (1 + self.redshift)
        return wavelength_aa, percentiles(flux_ujy.T)


def posterior_of(
    galaxy: Galaxy,
    photometry: Photometry,
    settings: Settings,
    library: StellarLibrary | None = None,
    length: int = 1,
    seed: int = 0,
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
    """
    tables = tables_for(galaxy, settings, library)
    to_ujy = cosmology_of(settings).ujy_per_luminosity(galaxy.redshift, galaxy.distance_mpc)
    problem = Problem(galaxy, photometry, tables, to_ujy)
    for factor in (length, length * _LONGER):
        effort = USUAL_EFFORT._replace(chain_blocks=USUAL_EFFORT.chain_blocks * factor)
        draws, has_arrived = problem.draws(effort, seed)
        samples, lnu = problem.galaxies_at(draws)
        error = _monte_carlo_error(samples) if has_arrived else np.inf
        if error < _RERUN_ERROR:
            break
    observed, at_rest = np.split(lnu, [len(galaxy.bands)])
    flux_ujy, measured = percentiles(observed * to_ujy), photometry.measured_rows
    error_ujy = np.hypot(galaxy.error_ujy, tables.relative_error * flux_ujy[1])
    residuals = (galaxy.flux_ujy[measured] - flux_ujy[1, measured]) / error_ujy[measured]
    return Posterior(
        samples=samples,
        prior=tables.prior_samples,
        quantities=samples.quantities
        | rest_frame_quantities(at_rest, rest_columns(settings.rest_bands)),
        weight_if_young_common=tables.weight_if_young_common[
            samples.values[TREND_RATE].astype(int)
        ],
        flux_ujy=flux_ujy,
        error_ujy=error_ujy,
        chi2=float(residuals @ residuals),
        has_converged=error < _FLAGGED_ERROR,
        redshift=tables.epoch.redshift,
        dust_law=settings.dust_law,
        ujy_per_luminosity=to_ujy,
    )


def checked_quantities(quantities: dict[str, Floats]) -> Floats:
    """Those whose medians must converge, [quantity, sample]."""
    logs = np.log10([quantities["sfr100"], quantities["t50"]])
    return np.array([quantities["logmass"], *logs, quantities["av"]])


def _monte_carlo_error(samples: Samples) -> float:
    return float(median_error_in_sigma(checked_quantities(samples.quantities)).max())
