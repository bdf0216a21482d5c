"""How a file is to be read, with what is still undecided."""

from dataclasses import dataclass

from engine.catalog.filters import Filter, filter_names, load_filter
from engine.catalog.layouts import Layout
from engine.catalog.mapping import INVERSE_VARIANCE_SUFFIX, NONE, Mapping
from engine.catalog.pairing import Pair
from engine.catalog.units import Unit


@dataclass(frozen=True)
class BandPlan:
    """A value with an error. It is a band once it has a filter."""

    pair: Pair
    filter: Filter | None = None
    remark: str = ""  # where the filter came from, or why there is none
    choices: tuple[str, ...] = ()  # filters that the name could mean
    is_undecided: bool = False  # only the user can choose the filter
    unit: Unit | None = None
    error_unit: Unit | None = None  # where it differs
    unit_source: str = ""

    @property
    def column(self) -> str:
        return self.pair.column


@dataclass(frozen=True)
class Plan:
    mapping: Mapping  # what the user said
    layout: Layout
    id_column: str | None
    z_columns: tuple[str, ...]
    distance_column: str | None
    candidates: tuple[BandPlan, ...]
    notes: tuple[str, ...] = ()

    @property
    def bands(self) -> list[BandPlan]:
        return [band for band in self.candidates if band.filter is not None]

    @property
    def used_columns(self) -> set[str]:
        used = {self.id_column, *self.z_columns, self.distance_column}
        for band in self.bands:
            used |= {band.column, band.pair.error_column, band.pair.limit_column}
        return {name for name in used if name}

    def as_mapping(self) -> Mapping:
        """Every decision spelt out, so that the file is read the same way by any later version."""
        filters = {band.column: band.filter for band in self.bands if band.filter}
        return self.mapping.replace(
            unit="",
            units={band.column: band.unit.name for band in self.bands if band.unit},
            bands={column: found.name for column, found in filters.items()},
            errors={
                band.column: band.pair.error_column
                + (INVERSE_VARIANCE_SUFFIX if band.pair.error_is_ivar else "")
                for band in self.bands
            },
            only_listed_bands=True,
            id_column=self.id_column or NONE,
            z_columns=self.z_columns or (NONE,),
            distance_column=self.distance_column or NONE,
            curves=tuple(
                dict.fromkeys(found for found in filters.values() if not is_built_in(found))
            ),
        )


def is_built_in(band_filter: Filter) -> bool:
    return band_filter.name in filter_names() and band_filter == load_filter(band_filter.name)
