"""The parameters of the posterior's model, each declared once with its prior.

The sampler's dimensions, the columns of samples and results, the record of a fit, the keys of
cached tables and the table in docs/priors.md all follow from `PARAMETERS`. That page also says why
each prior was chosen.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from engine.emission.agn import LOG_DISC_AV_MAG, LOG_TORUS_DEPTH
from engine.emission.dust_emission import LOG_UMIN, QPAH_PERCENT
from engine.emission.library import StellarLibrary
from engine.settings.priors import (
    Conditional,
    Exponential,
    Fixed,
    HeavyTailed,
    LogNormal,
    LogUniform,
    Normal,
    Prior,
    Uniform,
    ZeroOr,
)
from engine.settings.settings import Settings

# Compiled into kernels.
BURST_COUNT = 10


class Component(Enum):
    """The part of the model that a parameter belongs to."""

    STARS = auto()
    DUST_EMISSION = auto()  # sampled only if an infrared band or an AGN is fitted
    AGN = auto()


class Reported(Enum):
    """Where a parameter's values are given to the user."""

    NOWHERE = auto()
    IN_SAMPLES = auto()
    IN_RESULTS = auto()  # with an interval, and in the samples too


@dataclass(frozen=True)
class Parameter:
    """One number that describes a model galaxy.

    Parameters
    ----------
    name, unit, description
        As in the tables that report it. The unit is one that astropy reads, or is empty.
    prior
        Its prior, or a function that makes the prior from the settings and their library.
    component, reported
        When it is sampled, and where it is given.
    """

    name: str
    unit: str
    description: str
    prior: Prior | Callable[[Settings, StellarLibrary], Prior]
    component: Component = Component.STARS
    reported: Reported = Reported.IN_SAMPLES


def _av_prior(settings: Settings, library: StellarLibrary) -> Prior:
    least_mag, greatest_mag, _ = settings.av
    if least_mag == greatest_mag:
        return Fixed(least_mag)
    return Exponential(0.6, least_mag, greatest_mag)


def _dust_slope_prior(settings: Settings, library: StellarLibrary) -> Prior:
    if settings.dust_law != "calzetti":
        return Fixed(0)
    scatter = Normal(settings.dust_slope, 0.2)
    return Conditional(scatter, "av", (0.1, 2.0), is_log=True, shift=(0, 0.53))


def _dust_bump_prior(settings: Settings, library: StellarLibrary) -> Prior:
    if settings.dust_law != "calzetti":
        return Fixed(0)
    usual_bump, least_bump = (0.85, -1.9), (settings.dust_bump, 0)
    slopes_with_a_bump = (-math.inf, -usual_bump[0] / usual_bump[1])
    return Conditional(
        Uniform((0, 1.5)), "dust_slope", slopes_with_a_bump, scale=usual_bump, shift=least_bump
    )


def _metallicity_prior(settings: Settings, library: StellarLibrary) -> Prior:
    ticked = settings.metallicity
    if len(ticked) == 1:
        return Fixed(ticked[0])
    gaps = tuple(
        (lower, upper)
        for lower, upper in itertools.pairwise(ticked)
        if any(lower < metallicity < upper for metallicity in library.metallicities)
    )
    low, high = math.log10(ticked[0]), math.log10(ticked[-1])
    return LogNormal(Normal(-1.9, 0.5, low, high, per_z=-0.07), gaps)


def _rank(name: str, description: str) -> Parameter:
    """Declare a number from 0 to 1 that picks among equally likely histories."""
    return Parameter(name, "", description, Uniform((0, 1)), reported=Reported.NOWHERE)


# A step of the sampler in one parameter also moves those after it. So those that pick rows of
# tables come first, where they often stay while the rest move.
PARAMETERS = (
    Parameter(
        "ln_1pz",
        "",
        "ln(1 + z), where the redshift is fitted",
        lambda settings, _: Uniform((0, math.log1p(settings.max_redshift))),
        reported=Reported.NOWHERE,
    ),
    Parameter(
        "mass_offset",
        "",
        "How many errors the mass lies from the one that fits best",
        Normal(0, 1),
        reported=Reported.NOWHERE,
    ),
    _rank("trend_rate", "Rank of the trend by its recent rate"),
    _rank("trend_t50", "Rank of the trend by t50, among those of a like rate"),
    _rank("trend_duration", "Rank of the trend by duration, among those of a like t50"),
    _rank("young_mass", "Rank of a young episode by mass, heaviest first. The last have none."),
    _rank("young_age", "Rank of that episode by age"),
    Parameter(
        "floor_mass",
        "",
        "Mass formed at a constant rate beneath the trend, over the trend's",
        LogNormal(Normal(-3.3, 1.0, -6.0, -1.5)),
        reported=Reported.NOWHERE,
    ),
    Parameter(
        "av",
        "mag",
        "Attenuation of the stars in V",
        _av_prior,
        reported=Reported.IN_RESULTS,
    ),
    Parameter(
        "dust_slope",
        "",
        "Tilt of the dust curve from Calzetti's; below 0 is steeper",
        _dust_slope_prior,
        reported=Reported.IN_RESULTS,
    ),
    Parameter(
        "dust_bump",
        "",
        "Strength of the 2175 Angstrom bump",
        _dust_bump_prior,
    ),
    Parameter(
        "birth_cloud",
        "",
        "Further attenuation of stars under 10 Myr old and their gas, over av",
        Normal(1.0, 0.7, low=0),
        reported=Reported.NOWHERE,
    ),
    Parameter(
        "metallicity",
        "",
        "Mass fraction of metals",
        _metallicity_prior,
        reported=Reported.IN_RESULTS,
    ),
    Parameter(
        "log_u",
        "",
        "log10 of the ionisation parameter",
        Normal(-3.1, 0.5, -4.0, -1.0, per_log_1pz=1.0),
    ),
    Parameter(
        "burstiness",
        "dex",
        "Scatter of the latest rate about the trend",
        lambda settings, _: Fixed(settings.burstiness),
        reported=Reported.NOWHERE,
    ),
    *(
        Parameter(
            f"burst_{number}",
            "",
            "Step of the bursts at each of ten times from the earliest, over its scatter",
            HeavyTailed(),
            reported=Reported.NOWHERE,
        )
        for number in range(1, BURST_COUNT + 1)
    ),
    # The infrared.
    Parameter(
        "qpah",
        "%",
        "Share of the dust's mass in PAH molecules",
        Uniform(tuple(QPAH_PERCENT.tolist())),
        Component.DUST_EMISSION,
    ),
    Parameter(
        "umin",
        "",
        "Strength of the starlight that heats most of the dust",
        LogUniform((10 ** LOG_UMIN[0], 10 ** LOG_UMIN[-1])),
        Component.DUST_EMISSION,
    ),
    Parameter(
        "gamma",
        "",
        "Share of the dust that is heated more",
        LogUniform((0.001, 1)),
        Component.DUST_EMISSION,
    ),
    Parameter(
        "torus_luminosity",
        "",
        "Luminosity of the AGN's torus, over that of the stars before dust",
        lambda settings, _: ZeroOr(LogUniform((0.003, 30))) if settings.agn else Fixed(0),
        Component.AGN,
        Reported.NOWHERE,
    ),
    Parameter(
        "torus_depth",
        "",
        "Optical depth in V of one cloud of the AGN's torus",
        LogUniform(tuple((10**LOG_TORUS_DEPTH).tolist())),
        Component.AGN,
    ),
    Parameter(
        "av_disc",
        "mag",
        "Extinction of the AGN's disc",
        LogUniform((10 ** LOG_DISC_AV_MAG[0], 10 ** LOG_DISC_AV_MAG[-1])),
        Component.AGN,
    ),
)


@lru_cache(maxsize=64)
def priors_of(settings: Settings, library: StellarLibrary) -> tuple[Prior, ...]:
    """Return the prior of each of `PARAMETERS` under these settings."""
    declared = (parameter.prior for parameter in PARAMETERS)
    return tuple(
        prior if isinstance(prior, Prior) else prior(settings, library) for prior in declared
    )


def described_priors(settings: Settings, library: StellarLibrary) -> dict[str, str]:
    """Return in words the prior of each parameter that these settings can use, by its name."""
    return {
        parameter.name: str(prior)
        for parameter, prior in zip(PARAMETERS, priors_of(settings, library), strict=True)
        if settings.agn or parameter.component is not Component.AGN
    }
