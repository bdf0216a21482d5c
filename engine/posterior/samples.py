"""Some model galaxies, and the physical quantities of each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.constants import YEARS_PER_GYR
from engine.emission.library import interpolation_weights
from engine.posterior import priors
from engine.posterior.emission import Stars
from engine.posterior.splines import Splines
from engine.settings.columns import formed_shares
from engine.sfh.assembly import times_formed_gyr
from engine.sfh.second_episode import has_second_episode

# When these shares had formed. The floor under a trend has no start, so 1% stands for it.
_SHARES_FORMED = {"age": 0.01, "t10": 0.1, "t50": 0.5, "t90": 0.9}


@dataclass(frozen=True, eq=False)
class Samples:
    """The last axis of each array runs over the samples."""

    stars: Stars
    values: Floats  # [parameter]
    spline_mass_msun: Floats  # [spline]

    def __len__(self) -> int:
        return self.values.shape[1]

    @property
    def splines(self) -> Splines:
        return self.stars.splines

    @property
    def edges_gyr(self) -> Floats:
        """Of the bins of lookback time."""
        return self.splines.edges_gyr

    def taken(self, some: slice | Ints) -> "Samples":
        values, mass_msun = self.values[:, some], self.spline_mass_msun[:, some]
        return replace(self, values=values, spline_mass_msun=mass_msun)

    def scaled(self, factors: Floats) -> "Samples":
        """Each with its mass multiplied."""
        return replace(self, spline_mass_msun=self.spline_mass_msun * factors)

    def formed_shares(self) -> tuple[float, ...]:
        """The mean, in the coarse bins of the results table."""
        fractions = self.spline_mass_msun / self.spline_mass_msun.sum(axis=0)
        return formed_shares(self.edges_gyr, fractions.mean(axis=1) @ self.splines.mass_fraction)

    def sfr_msun_yr(self) -> Floats:
        """[time bin, sample]."""
        widths_yr = np.diff(self.splines.edges_gyr) * YEARS_PER_GYR
        return (self.splines.mass_fraction / widths_yr).T @ self.spline_mass_msun

    @cached_property
    def metallicity_weights(self) -> Floats:
        """[sample, metallicity of the emission]."""
        grid = self.stars.log_metallicity
        return interpolation_weights(self.values[priors.LOG_METALLICITY], grid)

    @cached_property
    def has_second_episode(self) -> Bools:
        windows_gyr, shares = self.splines.episode_windows
        return has_second_episode(windows_gyr, self.spline_mass_msun.T @ shares)

    @cached_property
    def quantities(self) -> dict[str, Floats]:
        """By the names of the results' columns."""
        mass_msun, values = self.spline_mass_msun, self.values
        formed_msun = mass_msun.sum(axis=0)
        surviving = self.stars.surviving_fraction @ mass_msun
        stellar_msun = np.sum(surviving * self.metallicity_weights.T, axis=0)
        sfr100, sfr10, sfr_inst = self.splines.recent_rates_per_yr @ mass_msun
        shares = np.array(list(_SHARES_FORMED.values()))
        younger_msun = mass_msun.T @ self.splines.younger_fraction
        times_gyr = times_formed_gyr(self.edges_gyr, younger_msun, shares)
        return {
            "logmass": np.log10(stellar_msun),
            "logmass_formed": np.log10(formed_msun),
            "sfr100": sfr100,
            "sfr10": sfr10,
            "sfr_inst": sfr_inst,
            "ssfr": sfr100 / stellar_msun,
            **dict(zip(_SHARES_FORMED, times_gyr, strict=True)),
            "mass_weighted_age": self.splines.mean_age_gyr @ mass_msun / formed_msun,
            # Rounded, so that a value which the settings fix comes back as it was given.
            "av": values[priors.AV].round(6),
            "dust_slope": values[priors.DUST_SLOPE],
            "dust_bump": values[priors.BUMP],
            "av_birth_cloud": values[priors.AV] * values[priors.BIRTH_CLOUD],
            "metallicity": (10 ** values[priors.LOG_METALLICITY]).round(7),
            "log_u": values[priors.LOG_U],
        }
