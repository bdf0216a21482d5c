"""The .spec of FAST (bin, wl, tr) and of FAST++ (wl_low, wl_up), with F and E for each ID."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from engine.catalog.spectra.errors import SpectrumError
from engine.catalog.spectra.formats.columns import Table, roles_of
from engine.catalog.spectra.formats.pixels import edges_around, rising_order
from engine.catalog.spectra.formats.stated import Stated, chosen

_UNIT = "1e-19 erg/s/cm2/A"


def fast_ids(headings: Collection[str]) -> list[str]:
    """The IDs of the spectra under these `headings`, or none if they are not FAST's."""
    lower = {heading.lower() for heading in headings}
    # Fnu and Enu are not the spectrum of a galaxy named nu.
    if not ("wl" in lower or {"wl_low", "wl_up"} <= lower) or "flux" in roles_of(headings):
        return []
    return [own[1:] for own in headings if own[:1] in ("F", "f") and f"e{own[1:].lower()}" in lower]


def read_fast(table: Table, target: str) -> Stated:
    """The spectrum in `table` whose ID is `target`, binned as FAST would bin it."""
    ids = fast_ids(table.units)
    own = ids[chosen(table.name, [[own, f"F{own}"] for own in ids], target)].lower()
    headings = {heading.lower(): heading for heading in table.units}

    def numbers(heading: str) -> np.ndarray:
        return table.numbers(headings[heading])

    edges = None
    if "wl_low" in headings and "wl_up" in headings:
        edges = np.stack([numbers("wl_low"), numbers("wl_up")])
        if (is_wrong := (edges[1] <= edges[0]) | (edges[0] <= 0)).any():
            raise SpectrumError(
                f"In {table.name}, row {np.argmax(is_wrong) + 1:,} does not have "
                "0 < wl_low < wl_up. Correct it."
            )
    wavelength = numbers("wl") if edges is None else edges.mean(axis=0)
    stated = Stated(
        "FAST .spec",
        wavelength,
        numbers(f"f{own}"),
        numbers(f"e{own}"),
        ~(numbers("tr") > 0) if "tr" in headings else np.zeros(len(wavelength), dtype=bool),
        wavelength_unit="A",
        flux_unit=_UNIT,
        edges=edges,
        is_binned=True,
    )
    return _binned(table.name, stated, numbers("bin")) if "bin" in headings else stated


def _binned(name: str, stated: Stated, bins: np.ndarray) -> Stated:
    """Neighbours of one bin become their mean by inverse variance, over the span of the good."""
    order = rising_order(name, stated.wavelength)
    is_first = np.diff(bins[order], prepend=np.nan) != 0
    if is_first.all():
        return stated
    starts, flux, error = np.flatnonzero(is_first), stated.flux[order], stated.error[order]
    edges = (
        edges_around(stated.wavelength[order]) if stated.edges is None else stated.edges[:, order]
    )
    is_good = ~stated.is_masked[order] & np.isfinite(flux) & np.isfinite(error) & (error > 0)
    weight = np.where(is_good, error**-2.0, 0)
    ivar = np.add.reduceat(weight, starts)
    counts = is_good | (ivar == 0)[np.cumsum(is_first) - 1]
    lower, upper = np.where(counts, edges, np.nan)
    edges = np.stack([np.fmin.reduceat(lower, starts), np.fmax.reduceat(upper, starts)])
    return replace(
        stated,
        wavelength=edges.mean(axis=0),
        flux=np.add.reduceat(np.where(is_good, weight * flux, 0), starts) / ivar,
        error=ivar**-0.5,
        is_masked=ivar == 0,
        edges=edges,
        notes=(f"The bin column joins {len(order):,} rows into {len(starts):,} pixels.",),
    )
