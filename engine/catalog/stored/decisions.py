"""A record of all that the reader decided about a file, to store beside the file."""

import json
from dataclasses import asdict, dataclass

import numpy as np

from engine.arrays import Floats
from engine.catalog.catalog import Catalog
from engine.catalog.mapping import NONE, Mapping
from engine.catalog.plan import BandPlan, Plan
from engine.catalog.planning.redshift_errors import error_columns
from engine.catalog.read import Reading
from engine.catalog.units import VEGA_MAG
from engine.errors import CatalogError

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Summary:
    """A column of numbers in brief. Unlike a digest, it can be compared to within rounding."""

    count: int  # of the values that are not missing
    mean_log: float  # the mean log10 of their absolute values, leaving out zeros

    @classmethod
    def of(cls, values: Floats) -> "Summary":
        present = values[np.isfinite(values)]
        logs = np.log10(np.abs(present[present != 0]))
        return cls(len(present), float(logs.mean()) if len(logs) else 0.0)

    def matches(self, other: "Summary") -> bool:
        return self.count == other.count and abs(self.mean_log - other.mean_log) < 1e-9


@dataclass(frozen=True)
class BandDecisions:
    """How one band was read, and the numbers that came of it."""

    filter: str
    pivot_aa: float
    error_column: str
    limit_column: str
    valid_column: str
    unit: str
    error_unit: str
    vega_offset_mag: float | None  # if it is in Vega magnitudes
    aperture_correction: str  # its formula, or empty
    zero_point_factor: float  # from a side file
    error_scale: float  # from a side file
    limit_count: int
    fluxes: Summary
    errors: Summary


@dataclass(frozen=True)
class Decisions:
    """How a file was read, and the numbers that came of it."""

    mapping: Mapping  # with every choice spelt out, so that it leaves nothing to guess
    layout: str
    id_column: str  # empty if the rows are numbered
    z_columns: tuple[str, ...]
    bands: dict[str, BandDecisions]  # by column
    row_count: int
    redshifts: Summary
    redshift_limits: Summary
    distances: Summary

    @classmethod
    def of(cls, reading: Reading) -> "Decisions":
        plan, catalog = reading.plan, reading.finished()
        limits = np.zeros(0) if catalog.redshift_limits is None else catalog.redshift_limits
        return cls(
            _spelt_out(reading),
            plan.layout.name,
            plan.id_column or "",
            plan.z_columns,
            {
                band.column: _band_decisions(band, plan, catalog, index)
                for index, band in enumerate(plan.bands)
            },
            len(catalog),
            Summary.of(catalog.redshift),
            Summary.of(limits),
            Summary.of(catalog.distance_mpc),
        )

    def to_json(self) -> str:
        entries = asdict(self) | {"mapping": json.loads(self.mapping.to_json())}
        return json.dumps({"version": FORMAT_VERSION, **entries})

    @classmethod
    def from_json(cls, text: str) -> "Decisions":
        entries = json.loads(text)
        if entries.pop("version") > FORMAT_VERSION:
            raise CatalogError("This catalog was stored by a later dbviz. Upgrade this one.")
        entries["mapping"] = Mapping.from_json(json.dumps(entries["mapping"]), "A stored mapping")
        entries["z_columns"] = tuple(entries["z_columns"])
        for name in ("redshifts", "redshift_limits", "distances"):
            entries[name] = Summary(**entries[name])
        for column, band in entries["bands"].items():
            summaries = {name: Summary(**band[name]) for name in ("fluxes", "errors")}
            entries["bands"][column] = BandDecisions(**band | summaries)
        return cls(**entries)


def _spelt_out(reading: Reading) -> Mapping:
    """The plan's mapping, with the choices that hold only for this very file as well."""
    plan, table = reading.plan, reading.table
    mapping = plan.as_mapping()
    # An error that is labelled like its value, or not at all, follows the value's unit.
    error_units = {
        band.pair.error_column: band.unit.name
        for band in plan.bands
        if band.unit
        and table.column(band.pair.error_column).unit not in ("", table.column(band.column).unit)
    }
    mapping = mapping.replace(units=error_units | mapping.units)
    if len(table.parts) > 1:
        mapping = mapping.replace(extension=table.part)
    # A mapping can give only one set of errors, for all the photometric redshifts.
    z_error = ",".join(next(filter(None, plan.z_errors), (NONE,)))
    if tuple(error_columns(table, plan.z_columns, z_error)) == plan.z_errors:
        mapping = mapping.replace(z_error=z_error)
    return mapping


def _band_decisions(band: BandPlan, plan: Plan, catalog: Catalog, index: int) -> BandDecisions:
    assert band.filter is not None
    assert band.unit is not None
    key = band.column.lower()
    return BandDecisions(
        filter=band.filter.name,
        pivot_aa=band.filter.pivot_aa,
        error_column=band.pair.error_column,
        limit_column=band.pair.limit_column,
        valid_column=band.pair.valid_column,
        unit=band.unit.name,
        vega_offset_mag=band.filter.vega_ab_mag if band.unit == VEGA_MAG else None,
        error_unit=(band.error_unit or band.unit).name,
        aperture_correction=plan.layout.correction_words if band.correction else "",
        zero_point_factor=plan.layout.zero_point_factors.get(key, 1.0),
        error_scale=plan.layout.error_scales.get(key, 1.0),
        limit_count=int(catalog.is_limit[:, index].sum()),
        fluxes=Summary.of(catalog.flux_ujy[:, index]),
        errors=Summary.of(catalog.error_ujy[:, index]),
    )
