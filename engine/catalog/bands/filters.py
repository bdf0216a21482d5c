"""Filter curves. All are photon-counting: a flux is the mean of Fν weighted by T dlnλ."""

import hashlib
import re
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path

import numpy as np
from sedpy import observate

from engine.arrays import Floats, running_integral
from engine.bundled import ASSETS
from engine.catalog.bands.narrow_bands import is_narrow_band, top_hat
from engine.catalog.bands.vega_offsets import PUBLISHED_VEGA_OFFSETS_MAG
from engine.errors import CatalogError
from engine.storage import disk_cache

_BUNDLED_CURVES = ASSETS / "filters"
_HST_OR_JWST = re.compile(
    r"(?<![a-z])(hst|acs|wfc3|wfpc2?|nicmos|jwst|nircam|niriss|miri|f\d{3,4}(w2?|m|n|lp))(?![a-z])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Filter:
    """Two filters are equal when their names and curves are, so a filter can key a cache."""

    name: str
    wavelength_aa: Floats = field(compare=False, repr=False)
    transmission: Floats = field(compare=False, repr=False)
    digest: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        content = self.wavelength_aa.tobytes() + self.transmission.tobytes()
        object.__setattr__(self, "digest", hashlib.sha256(content).hexdigest())

    @cached_property
    def is_hst_or_jwst(self) -> bool:
        return _HST_OR_JWST.search(self.name) is not None

    @cached_property
    def pivot_aa(self) -> float:
        moment = np.trapezoid(self.transmission * self.wavelength_aa, self.wavelength_aa)
        return float(np.sqrt(moment / self._running_area[-1]))

    @cached_property
    def _running_area(self) -> Floats:
        return running_integral(self.transmission, np.log(self.wavelength_aa))

    @cached_property
    def width_aa(self) -> float:
        """Of a rectangle with the curve's height and area."""
        return float(np.trapezoid(self.transmission, self.wavelength_aa) / self.transmission.max())

    @cached_property
    def vega_ab_mag(self) -> float:
        """The offset to add to a Vega magnitude to get an AB magnitude.

        Unless the band's survey publishes one, it is the AB magnitude of Vega through the curve,
        which is NaN in the far infrared.
        """
        if self.name in PUBLISHED_VEGA_OFFSETS_MAG:
            return PUBLISHED_VEGA_OFFSETS_MAG[self.name]
        curve = observate.Filter(self.name, data=(self.wavelength_aa, self.transmission))
        return -float(curve.ab_to_vega)

    def mean(self, values: Floats) -> float:
        """The band's average of a quantity given at the curve's own wavelengths."""
        area = np.trapezoid(values * self.transmission, np.log(self.wavelength_aa))
        return float(area / self._running_area[-1])

    def bin_weights(self, edges_aa: Floats) -> Floats:
        """The share of the band's weight that falls in each wavelength bin."""
        area = np.interp(edges_aa, self.wavelength_aa, self._running_area)
        return np.diff(area) / self._running_area[-1]

    def density(self, wavelength_aa: Floats) -> Floats:
        """The band's weight per unit ln λ, which is what an emission line meets."""
        curve = np.interp(wavelength_aa, self.wavelength_aa, self.transmission, left=0, right=0)
        return curve / self._running_area[-1]


@cache
def filter_names() -> tuple[str, ...]:
    """Every curve that can be asked for by name: astro-sedpy's and the bundled ones."""
    bundled = [path.stem for path in _BUNDLED_CURVES.glob("[!.]*.par")]
    return tuple(sorted({*observate.list_available_filters(), *bundled}))


@cache
def load_filter(name: str) -> Filter:
    if is_narrow_band(name):
        return Filter(name, *top_hat(name))
    if name not in filter_names():
        raise CatalogError(f"There is no filter named {name!r}.")
    path = _BUNDLED_CURVES / f"{name}.par"  # first, as our wise_w4 replaces astro-sedpy's
    if not path.exists():
        path = Path(observate.__file__).parent / "data" / "filters" / path.name

    def parse() -> disk_cache.Arrays:
        curve = observate.Filter(name, directory=str(path.parent))
        return {"curve": np.array([curve.wavelength, curve.transmission])}

    # sedpy takes 10 ms to parse a curve, and a catalog has dozens.
    content = hashlib.sha256(path.read_bytes() + _sedpy_version().encode()).hexdigest()
    return Filter(name, *disk_cache.cached(f"filter-{content[:32]}", parse)["curve"])


@cache
def _sedpy_version() -> str:
    return metadata.version("astro-sedpy")


def per_photon(counting_energy: Filter) -> Filter:
    """The curve that gives the same fluxes when it is taken to count photons."""
    wavelength_aa, transmission = counting_energy.wavelength_aa, counting_energy.transmission
    weights = transmission / wavelength_aa
    return Filter(counting_energy.name, wavelength_aa, weights * transmission.max() / weights.max())
