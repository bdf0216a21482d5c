"""Any column of the results or of the catalog, as numbers to plot.

An axis is named as a result column is, or `mag:BAND`, or `catalog:COLUMN`. `log:` may stand before.
"""

import zlib
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.arrays import Floats
from engine.catalog.catalog import Catalog
from engine.catalog.parse.table import arrow_texts
from engine.constants import AB_MAG_OF_1_UJY
from engine.population.population import Population
from engine.results.summary import reduced_chi2
from engine.settings.columns import COLUMNS, POSTERIOR_QUANTITIES, QUANTITIES
from engine.settings.settings import has_posterior

LOG = "log:"
# On a log axis, lower rates are drawn here: a quenched history can reach 1e-30.
_LOG_FLOORS = {"sfr": 1e-3, "ssfr": 1e-13, "agn_fraction": 1e-3}
_NAMES = {
    "logmass": "log M★ (M☉)",
    "logmass_formed": "log mass formed (M☉)",
    "sfr100": "SFR₁₀₀ (M☉/yr)",
    "sfr_inst": "SFR now (M☉/yr)",
    "ssfr": "SFR₁₀₀/M★ (1/yr)",
    "sfr10": "SFR₁₀ (M☉/yr)",
    "mass_weighted_age": "Mass-weighted age (Gyr)",
    "av": "Av (mag)",
    "dust_slope": "Dust slope δ",
    "rest_u_v": "Rest U − V (mag)",
    "rest_v_j": "Rest V − J (mag)",
    "m_uv": "M_UV (mag)",
    "uv_slope": "UV slope β",
    "logl_dust": "log L_dust (L☉)",
    "logmass_dust": "log M_dust (M☉)",
    "agn_fraction": "AGN’s share of the light",
    "sigma": "σ★ (km/s)",
    "p_two_episodes": "P(second episode)",
    "metallicity": "Metallicity Z",
    "z": "Redshift",
    "z_catalog": "Catalog’s redshift",
    "p_second": "P(second redshift)",
    "chi2_dof": "χ²/dof",
    "ra": "Right ascension (deg)",
    "dec": "Declination (deg)",
}


@dataclass(frozen=True, eq=False)
class Axis:
    label: str
    values: Floats  # NaN where there is nothing to draw
    categories: tuple[str, ...] = ()  # of a text column, whose values are near 0, 1, 2, ...
    floor: float | None = None  # where values that are lower still are drawn
    is_reversed: bool = False


def axis_labels(catalog: Catalog) -> dict[str, str]:
    """By name, the most used first."""
    labels = {}
    for name in dict.fromkeys(["z", *QUANTITIES, *POSTERIOR_QUANTITIES, *_NAMES, *COLUMNS]):
        unit = (
            COLUMNS[name].unit.replace("solMass", "M☉").replace(" ", "") if name in COLUMNS else ""
        )
        labels[name] = _NAMES.get(name) or name + (f" ({unit})" if unit else "")
    del labels["id"]
    labels |= {f"mag:{band.name}": f"{band.name} (AB mag)" for band in catalog.bands}
    return labels | {f"catalog:{name}": name for name in catalog.other_columns}


def axis_of(population: Population, name: str) -> Axis:
    is_log, name = name.startswith(LOG), name.removeprefix(LOG)
    label, values = axis_labels(population.catalog)[name], values_of(population, name)
    if not isinstance(values, np.ndarray):
        return _categories(label, values)
    if not is_log:
        # East is to the left.
        return Axis(label, np.where(np.isfinite(values), values, np.nan), is_reversed=name == "ra")
    floor = next((low for start, low in _LOG_FLOORS.items() if name.startswith(start)), None)
    is_floored = floor is not None and bool(np.any(values < floor))
    values = np.maximum(values, floor or 0)
    with np.errstate(divide="ignore"):
        logs = np.log10(values)
    return Axis(
        f"log {label}",
        np.where(np.isfinite(logs), logs, np.nan),
        floor=floor if is_floored else None,
    )


def values_of(population: Population, name: str) -> Floats | pa.Array | pa.ChunkedArray:
    """Numbers, or else text."""
    kind, _, column = name.partition(":")
    catalog, numbers = population.catalog, population.numbers
    if kind == "catalog":
        values = catalog.column(column)
        return values if values.dtype == float else arrow_texts(values)
    if kind == "mag":
        index = [band.name for band in catalog.bands].index(column)
        flux_ujy = catalog.flux_ujy[:, index]
        is_seen = (flux_ujy > 0) & ~catalog.is_limit[:, index]
        return AB_MAG_OF_1_UJY - 2.5 * np.log10(np.where(is_seen, flux_ujy, np.nan))
    if name == "ssfr" and not has_posterior(population.settings):
        return numbers("sfr100") / 10 ** numbers("logmass")
    if name == "chi2_dof":
        return reduced_chi2(numbers)
    return population.cells(name) if COLUMNS[name].kind is str else numbers(name)


def _categories(label: str, texts: pa.Array | pa.ChunkedArray) -> Axis:
    distinct = pc.unique(texts).drop_null().sort()
    codes = pc.index_in(texts, distinct).cast(pa.float64()).to_numpy(zero_copy_only=False)
    # Shaken a little, or all of a category would lie on one line.
    shaken = codes + np.random.default_rng(zlib.crc32(label.encode())).uniform(
        -0.3, 0.3, len(codes)
    )
    return Axis(label, shaken, tuple(text or "(none)" for text in distinct.to_pylist()))
