"""Zero points from galaxies of known redshift, and what they gain on others."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from engine.arrays import Floats, Ints
from engine.catalog.catalog import Catalog
from engine.catalog.zero_points import zero_points_json
from engine.constants import STARLIGHT_LIMIT_AA
from engine.cosmology import MIN_REDSHIFT
from engine.errors import InputError
from engine.population.redshift_scores import RedshiftScore, redshift_score
from engine.results.provenance import band_keys
from engine.settings.settings import Settings, has_posterior, settings_json
from engine.storage.fingerprint import program_version

USUAL_SIZE, MIN_SIZE = 600, 30
_ROUNDS = 4
_MIN_DETECTIONS, _MIN_SIGNAL_TO_NOISE = 10, 5.0
_MAX_FACTOR = 3.0  # beyond this it is a wrong unit or filter, and no zero point
Fitter = Callable[[Catalog, Settings], pa.Table]


@dataclass(frozen=True)
class Calibration:
    catalog_name: str
    settings: Settings
    factors: dict[str, float]  # of the fluxes, by band
    counts: dict[str, int]  # of the detections behind each
    trained_count: int
    before: RedshiftScore  # of the rows that were held out
    after: RedshiftScore

    @property
    def is_a_gain(self) -> bool:
        return self.after.nmad < self.before.nmad

    def on_top_of(self, applied: dict[str, float]) -> "Calibration":
        """For the catalog as it is without the factors that it was read with."""
        factors = {n: round(own * applied.get(n, 1.0), 4) for n, own in self.factors.items()}
        return replace(self, factors=factors)

    def to_json(self) -> str:
        about = {
            "detections": self.counts,
            "catalog": self.catalog_name,
            "galaxies": self.trained_count,
            "held_out": {"before": self.before._asdict(), "after": self.after._asdict()},
            "dbviz": program_version(),
            "settings": settings_json(self.settings),
        }
        return zero_points_json(self.factors, about)


def known_rows(catalog: Catalog) -> Ints:
    """Those with a redshift that has no error."""
    is_known = (catalog.redshift >= MIN_REDSHIFT) & np.isnan(catalog.distance_mpc)
    if catalog.redshift_limits is not None:
        is_known &= np.isnan(catalog.redshift_limits[:, 0])
    return np.flatnonzero(is_known)


def calibration_steps(
    catalog: Catalog, settings: Settings, fit: Fitter, size: int, rows_a_step: int
) -> Generator[float, None, Calibration]:
    """Yields the share that is done, and at last returns the zero points.

    Parameters
    ----------
    catalog, settings, fit
        The galaxies, how to fit them, and a function that does so.
    size
        The most galaxies to use. A third of them are held out.
    rows_a_step
        How many to fit before each yield.
    """
    if not has_posterior(settings):
        raise InputError("Zero points need the posterior. Use the default preset.")
    rows = np.random.RandomState(0).permutation(known_rows(catalog))[:size]
    if len(rows) < MIN_SIZE:
        raise InputError(
            f"Zero points need {MIN_SIZE} galaxies with spectroscopic redshifts, and "
            f"{catalog.name} has {len(rows)}. Join a table of them, or name their column."
        )
    held_out, trained = (
        catalog.taken(own[np.argsort(catalog.redshift[own], kind="stable")])
        for own in np.split(rows, [len(rows) // 3])
    )
    quick = settings.replace(
        best_fit=False, intervals=True, noise_trials=0, rest_bands=(), use_spectrum=False
    )
    done, total = 0, _ROUNDS * len(trained) + 2 * len(held_out)

    def fitted(own: Catalog, factors: Floats, mode: str) -> Generator[float, None, pa.Table]:
        nonlocal done
        scaled = replace(own, flux_ujy=own.flux_ujy * factors, error_ujy=own.error_ujy * factors)
        parts = []
        for start in range(0, len(own), rows_a_step):
            part = scaled.taken(np.arange(start, min(start + rows_a_step, len(own))))
            parts.append(fit(part, quick.replace(fit_redshift=mode)))
            done += len(part)
            yield done / total
        return pa.concat_tables(parts)

    factors = ones = np.ones(len(catalog.bands))
    for _ in range(_ROUNDS):
        ratios, counts = _model_over_data(trained, (yield from fitted(trained, factors, "never")))
        factors = _with_median_of_one(factors * ratios, counts >= _MIN_DETECTIONS)
    before = redshift_score((yield from fitted(held_out, ones, "always")).column)
    after = redshift_score((yield from fitted(held_out, factors, "always")).column)
    if before is None or after is None:
        raise InputError(f"No galaxy of {catalog.name} could be fitted. Check it with inspect.")
    names = [band.name for band in catalog.bands]
    return Calibration(
        catalog.name,
        settings,
        dict(zip(names, factors.tolist(), strict=True)),
        dict(zip(names, counts.tolist(), strict=True)),
        len(trained),
        before,
        after,
    )


def _model_over_data(catalog: Catalog, results: pa.Table) -> tuple[Floats, Ints]:
    """The median in each band, of the detections in starlight, and how many those are."""
    ratios, counts = [], []
    for index, key in enumerate(band_keys(catalog.bands)):
        flux, error, model = (
            results[f"{n}_{key}"].to_numpy() for n in ("flux", "error", "posterior")
        )
        # Chosen by the model, since a cut on the data would favour those that scattered up.
        used = (error > 0) & (model > _MIN_SIGNAL_TO_NOISE * error)
        used &= catalog.bands[index].filter.pivot_aa <= STARLIGHT_LIMIT_AA * (1 + catalog.redshift)
        counts.append(np.count_nonzero(used))
        seen = np.median(flux[used] / model[used]) if counts[-1] else 1.0
        ratios.append(1 / max(seen, 1 / _MAX_FACTOR))
    return np.array(ratios), np.array(counts)


def _with_median_of_one(factors: Floats, is_known: np.ndarray) -> Floats:
    """A factor common to all bands would change only the masses."""
    centre = np.median(factors[is_known]) if is_known.any() else 1.0
    return np.where(is_known, np.clip(factors / centre, 1 / _MAX_FACTOR, _MAX_FACTOR), 1).round(4)
