"""How release 2.0 read a catalog, which it did not record with the uploads that it stored.

It is today's reader without the corrections made since. A change to the reader that gives a file
other rows or numbers must be undone here, or the owners of such uploads are not told of it.
"""

import re
from dataclasses import replace

from engine.catalog.bands.band_names import squashed
from engine.catalog.build import build_catalog
from engine.catalog.column_names import take_apart
from engine.catalog.columns.pairing import find_pairs
from engine.catalog.files.conditions import rows_meeting
from engine.catalog.files.side_files import with_zout
from engine.catalog.mapping import NONE, Mapping
from engine.catalog.planning.choose_filters import wanted_filters
from engine.catalog.planning.interpret import id_column_of
from engine.catalog.read import CatalogFile, Reading
from engine.catalog.stored.decisions import BandDecisions, Decisions
from engine.catalog.surveys.layouts import recognise

_LATER_BAND_NAMES = re.compile(r"decal(?!s)|fch[1-4]", re.IGNORECASE)
# Of the bundled curves that have been revised since.
_PIVOTS_AA = {
    "wise_w4": 221_943.72,
    "planck_hfi_100": 30_014_427.0,
    "planck_hfi_143": 21_310_489.0,
    "planck_hfi_217": 13_676_964.0,
    "planck_hfi_353": 8_393_217.1,
    "planck_hfi_545": 5_454_474.6,
    "planck_hfi_857": 3_523_621.7,
}
# It took these from a spectrum of Vega, and not from the surveys.
_VEGA_OFFSETS_MAG = {
    **{"wise_w1": 2.6656, "wise_w2": 3.3053, "wise_w3": 5.1394, "wise_w4": 6.6145},
    **{"ukirt_wfcam_Z": 0.5131, "ukirt_wfcam_Y": 0.6149, "ukirt_wfcam_J": 0.9152},
    **{"ukirt_wfcam_H": 1.3524, "ukirt_wfcam_K": 1.8715, "vista_vircam_Z_FILTER": 0.5657},
    **{"spitzer_mips_24": 6.7407, "spitzer_mips_70": 9.1077, "spitzer_mips_70_dpe": 9.1377},
    **{"gaia_g": 0.1290, "gaia_bp": 0.0303, "gaia_rp": 0.3734},
    **{"gaia_g_dr2rev": 0.1239, "gaia_bp_dr2rev": 0.0656, "gaia_rp_dr2rev": 0.3687},
}


def version_2_decisions(file: CatalogFile, said: Mapping) -> Decisions:
    """Return what 2.0 decided about a file, given what its owner said."""
    file = _with_its_rows(file, said)
    later_bands = dict.fromkeys(_bands_known_later(file, said), NONE)
    mapping = said.overruled(bands=later_bands, check_unit=False).replace(where="")
    reading = file.read(mapping)
    reading.finished()  # raises if there are questions
    decisions = with_old_calibrations(Decisions.of(without_later_flags(reading)))
    return replace(decisions, mapping=decisions.mapping.replace(where=said.where))


def without_later_flags(reading: Reading) -> Reading:
    """Build a catalog again, with no regard for columns of validity or a redshift of 9.99."""
    bands = [
        replace(band, pair=replace(band.pair, valid_column="")) for band in reading.plan.candidates
    ]
    layout = replace(reading.plan.layout, missing_redshift=None)
    plan = replace(reading.plan, candidates=tuple(bands), layout=layout)
    return Reading(reading.table, plan, build_catalog(reading.table, plan)[0])


def with_old_calibrations(decisions: Decisions) -> Decisions:
    """Put in the curves and the Vega offsets that both 1.0 and 2.0 had."""

    def as_it_was(band: BandDecisions) -> BandDecisions:
        if any(curve.name == band.filter for curve in decisions.mapping.curves):
            return band
        band = replace(band, pivot_aa=_PIVOTS_AA.get(band.filter, band.pivot_aa))
        if band.vega_offset_mag is not None and band.filter in _VEGA_OFFSETS_MAG:
            return replace(band, vega_offset_mag=_VEGA_OFFSETS_MAG[band.filter])
        return band

    bands = {column: as_it_was(band) for column, band in decisions.bands.items()}
    return replace(decisions, bands=bands)


def _with_its_rows(file: CatalogFile, said: Mapping) -> CatalogFile:
    """In a condition, it compared blank text like any other."""
    if not said.where:
        return file
    id_column = id_column_of(file.table, said, file.side.translations)
    table = with_zout(file.table, id_column, file.side).filtered(
        lambda piece: rows_meeting(piece, said.where, compares_blank_text=True)
    )
    return replace(file, table=table, side=replace(file.side, zout=None))


def _bands_known_later(file: CatalogFile, said: Mapping) -> list[str]:
    """The columns that today's reader would fit, but whose names 2.0 did not understand."""
    pairs = find_pairs(file.table, file.side.translations)
    layout = recognise(file.table, list(pairs.values()), file.side)
    chosen = wanted_filters(said, file.table, pairs)
    curve_names = {squashed(curve.name) for curve in said.curves}
    columns = []
    for column, pair in pairs.items():
        parts = take_apart(column)
        has_own_curve = not curve_names.isdisjoint((squashed(column), parts.band))
        if column in chosen or pair.eazy_number or column.lower() in layout.bands or has_own_curve:
            continue
        has_field = layout.field_words and set(layout.field_words) <= set(parts.band_words)
        if (has_field and not parts.match.is_certain) or _LATER_BAND_NAMES.search(column):
            columns.append(column)
    return columns
