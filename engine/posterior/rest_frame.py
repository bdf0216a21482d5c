"""Rest-frame magnitudes, colours and the ultraviolet slope."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from engine.arrays import Floats
from engine.catalog.bands.band_names import match_band
from engine.catalog.bands.filters import Filter, load_filter
from engine.catalog.catalog import Band
from engine.constants import AB_MAG_OF_1_UJY, LYMAN_LIMIT_AA, STARLIGHT_LIMIT_AA
from engine.cosmology import ujy_at_10_pc
from engine.errors import SettingsError

_UVJ = ("bessell_U", "bessell_V", "twomass_J")
_M_UV_WINDOW_AA = (1450, 1550)
# Calzetti et al. 1994, which avoid the strong lines and the 2175 Å bump.
_SLOPE_WINDOWS_AA = (
    *((1268, 1284), (1309, 1316), (1342, 1371), (1407, 1515), (1562, 1583)),
    *((1677, 1740), (1760, 1833), (1866, 1890), (1930, 1950), (2400, 2580)),
)


@cache
def standard_filters() -> tuple[Filter, ...]:
    """Return the filters that `rest_frame_quantities` needs."""
    windows = (
        Filter(f"{low}-{high}", np.linspace(low, high, 20), np.ones(20))
        for low, high in (_M_UV_WINDOW_AA, *_SLOPE_WINDOWS_AA)
    )
    return (*map(load_filter, _UVJ), *windows)


def rest_filters(names: Sequence[str], bands: Sequence[Band]) -> tuple[Filter, ...]:
    """Return the curves that `Settings.rest_bands` names. A catalog's own bands come first."""
    in_catalog = {band.name: band.filter for band in bands}
    filters = tuple(in_catalog.get(name) or _filter_named(name) for name in names)
    for name, curve in zip(names, filters, strict=True):
        if not LYMAN_LIMIT_AA < curve.pivot_aa <= STARLIGHT_LIMIT_AA:
            raise SettingsError(
                "rest_bands",
                f"{name[:60]} is outside 912 Å to 2.5 µm, where the model is starlight.",
            )
    return filters


def _filter_named(name: str) -> Filter:
    match = match_band(name)
    if match.is_certain:
        return load_filter(match.filters[0])
    mend = (
        f"Use {' or '.join(match.filters[:6])}" if match.filters else "Use a name such as sdss_r0"
    )
    raise SettingsError(
        "rest_bands", f"{name[:60]!r} is no band of the catalog, nor one known filter. {mend}."
    )


def rest_frame_quantities(lnu_erg_s_hz: Floats, columns: Sequence[str]) -> dict[str, Floats]:
    """Return the rest-frame magnitudes, colours and slope, by the names of their columns.

    The light is [filter, sample]: `standard_filters`, and then one more for each of `columns`.
    """
    magnitudes = AB_MAG_OF_1_UJY - 2.5 * np.log10(lnu_erg_s_hz * ujy_at_10_pc())
    (u, v, j, m_uv), windows, named = np.split(magnitudes, [4, len(standard_filters())])
    log_aa = np.log10(np.mean(_SLOPE_WINDOWS_AA, axis=1))
    log_aa -= log_aa.mean()
    uv_slope = -0.4 * log_aa @ windows / (log_aa @ log_aa) - 2  # of Fλ, not Fν
    standard = {"rest_u_v": u - v, "rest_v_j": v - j, "m_uv": m_uv, "uv_slope": uv_slope}
    return standard | dict(zip(columns, named, strict=True))
