"""The public functions."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from astropy.table import Table

from dbviz.entries import Entry, PathLike, curve_paths, demo_entries, open_file
from dbviz.result import Result
from engine.batch import run
from engine.catalog.catalog import Catalog, Galaxy
from engine.catalog.edit import Edit
from engine.catalog.mapping import Mapping
from engine.errors import InputError
from engine.fit.galaxy import fit_galaxy
from engine.fit.result import why_none_was_fitted
from engine.fit.settings import Settings
from engine.results.provenance import provenance_of
from engine.results.table import as_astropy

if TYPE_CHECKING:
    from dbviz.server.start import Dashboard

__all__ = ["InputError", "Settings", "explore", "fit", "fit_catalog", "read_catalog"]

logger = logging.getLogger("dbviz")


def read_catalog(
    path: PathLike,
    *,
    unit: str | dict[str, str] | None = None,
    bands: dict[str, str] | None = None,
    errors: dict[str, str] | None = None,
    filters: PathLike | Iterable[PathLike] = (),
    id_column: str | None = None,
    z_column: str | Sequence[str] | None = None,
    distance_column: str | None = None,
    ebv: float | str | None = None,
    limit_sigma: float | None = None,
    check_unit: bool | None = None,
    mapping: PathLike | None = None,
) -> Catalog:
    """Read a catalog file, or `"demo:cosmos"` or `"demo:mock"`.

    The options are the flags of `dbviz inspect`, and what is left out is worked out from the file.
    `unit`, `bands` and `errors` take dictionaries keyed by flux column. Raises `InputError` when
    the file cannot be read or leaves something in doubt.
    """
    paths = [filters] if isinstance(filters, str | os.PathLike) else filters
    said = Mapping.load(Path(mapping)) if mapping else Mapping()
    said = said.overruled(
        unit=None if isinstance(unit, dict) else unit,
        units=unit if isinstance(unit, dict) else None,
        bands=bands,
        errors=errors,
        id_column=id_column,
        z_columns=(z_column,) if isinstance(z_column, str) else tuple(z_column or ()),
        distance_column=distance_column,
        ebv=None if ebv is None else str(ebv),
        limit_sigma=limit_sigma,
        check_unit=check_unit,
    )
    catalog = (
        open_file(path, [*map(Path, paths), *curve_paths((bands or {}).values())])
        .read(said)
        .finished()
    )
    for warning in catalog.warnings:
        logger.warning("%s: %s", catalog.name, warning)
    return catalog


def fit(
    galaxy: Galaxy,
    settings: Settings | None = None,
    *,
    leave_out: str | Iterable[str] = (),
    redshift: float | None = None,
) -> Result:
    """Fit one galaxy of a catalog, such as `catalog[0]` or `catalog["007"]`.

    `leave_out` names bands by their columns, and `redshift` takes the place of the catalog's.
    """
    _expect(galaxy, Galaxy, "Pick one from a catalog, as in dbviz.fit(catalog[0])")
    edit = Edit((leave_out,) if isinstance(leave_out, str) else tuple(leave_out), redshift)
    return Result(fit_galaxy(edit.applied_to(galaxy), _checked(settings)))


def fit_catalog(
    catalog: Catalog, settings: Settings | None = None, *, jobs: int | None = None
) -> Table:
    """The results table, with one row per galaxy in the catalog's order. `jobs` is all cores."""
    _expect(catalog, Catalog, "Read the file first, with dbviz.read_catalog")
    settings = _checked(settings)
    provenance = provenance_of(catalog.name, catalog.bands, settings)
    results = run.fit_catalog(catalog, settings, jobs)
    if problem := why_none_was_fitted(Counter(results["status"].to_pylist())):
        logger.warning("%s: %s", catalog.name, problem)
    return as_astropy(results, catalog.bands, provenance)


def explore(catalog: Catalog | None = None, settings: Settings | None = None) -> "Dashboard":
    """Start the dashboard in the background. The result has `url` and `stop`, and displays."""
    from dbviz.server.start import Dashboard
    from dbviz.shelf import Shelf
    from dbviz.team.keeper import own_keeper

    if catalog is not None:
        _expect(catalog, Catalog, "Read the file first, with dbviz.read_catalog")
    own = [] if catalog is None else [Entry(catalog.name, catalog, f"photometry:{catalog.digest}")]
    return Dashboard(Shelf([*own, *demo_entries()], _checked(settings), keeper=own_keeper()))


def _checked(settings: Settings | None) -> Settings:
    if settings is None:
        return Settings()
    _expect(settings, Settings, 'For a preset, use dbviz.Settings.preset("paper")')
    return settings


def _expect(value: Any, kind: type, mend: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"Expected a {kind.__name__}, not a {type(value).__name__}. {mend}.")
