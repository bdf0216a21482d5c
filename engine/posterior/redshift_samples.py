"""Model galaxies that each have a redshift of their own, and the peaks of those redshifts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.constants import YEARS_PER_GYR
from engine.emission.library import interpolation_weights
from engine.posterior.emission import Stars
from engine.posterior.priors import EPOCH
from engine.posterior.samples import Samples


@dataclass(frozen=True, eq=False)
class MixedSamples:
    """As `Samples`, of several epochs. Histories are given in one set of bins of lookback time."""

    stars: Sequence[Stars]  # [epoch]
    values: Floats
    spline_mass_msun: Floats
    edges_gyr: Floats

    @classmethod
    def of_one_epoch(cls, samples: Samples, edges_gyr: Floats) -> "MixedSamples":
        """It keeps what `samples` has worked out."""
        mixed = cls([samples.stars], samples.values, samples.spline_mass_msun, edges_gyr)
        vars(mixed)["quantities"] = samples.quantities
        return mixed

    def __len__(self) -> int:
        return self.values.shape[1]

    def taken(self, some: slice | Ints) -> "MixedSamples":
        values, mass_msun = self.values[:, some], self.spline_mass_msun[:, some]
        return replace(self, values=values, spline_mass_msun=mass_msun)

    def scaled(self, factors: Floats) -> "MixedSamples":
        return replace(self, spline_mass_msun=self.spline_mass_msun * factors)

    @cached_property
    def by_epoch(self) -> list[tuple[Ints, Samples]]:
        """The places of each epoch's samples, and those samples."""
        epochs = self.values[EPOCH].astype(np.int64)
        order = np.argsort(epochs, kind="stable")
        return [
            (
                own,
                Samples(
                    self.stars[epochs[own[0]]], self.values[:, own], self.spline_mass_msun[:, own]
                ),
            )
            for own in np.split(order, np.flatnonzero(np.diff(epochs[order])) + 1)
        ]

    def gathered(self, find: Callable[[Samples], np.ndarray]) -> np.ndarray:
        """What is found for each epoch, with the samples along its last axis."""
        places = np.argsort(np.concatenate([own for own, _ in self.by_epoch]))
        return np.concatenate([find(own) for _, own in self.by_epoch], axis=-1)[..., places]

    def formed_shares(self) -> tuple[float, ...]:
        shares = [np.multiply(own.formed_shares(), len(own)) for _, own in self.by_epoch]
        return tuple((np.sum(shares, axis=0) / len(self)).tolist())

    def sfr_msun_yr(self) -> Floats:
        def since_msun(own: Samples) -> Floats:
            at_edges = interpolation_weights(self.edges_gyr, own.edges_gyr)
            return at_edges @ own.splines.younger_fraction.T @ own.spline_mass_msun

        formed_msun = np.maximum(np.diff(self.gathered(since_msun), axis=0), 0)
        return formed_msun / (np.diff(self.edges_gyr)[:, None] * YEARS_PER_GYR)

    @cached_property
    def has_second_episode(self) -> Bools:
        return self.gathered(lambda own: own.has_second_episode)

    @cached_property
    def quantities(self) -> dict[str, Floats]:
        table = self.gathered(lambda own: np.array(list(own.quantities.values())))
        return dict(zip(self.by_epoch[0][1].quantities, table, strict=True))
