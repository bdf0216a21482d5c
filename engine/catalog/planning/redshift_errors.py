"""The 68% limits of photometric redshifts."""

import numpy as np

from engine.arrays import Floats
from engine.catalog.bands.band_names import squashed
from engine.catalog.column_names import SPECTROSCOPIC_Z_NAMES, first_named
from engine.catalog.files.eazy_files import number_in
from engine.catalog.files.side_files import ZOUT_PREFIX
from engine.catalog.mapping import NONE
from engine.catalog.parse.cells import is_number
from engine.catalog.parse.table import RawTable
from engine.errors import CatalogError

# Over 1 + z. A smaller error is a spectrograph's, and no fit of photometry could tell it from none.
_MIN_ERROR = 0.002
# {} is the name of the redshift's column.
_OF_ITS_OWN = (
    *(("{}lo", "{}hi"), ("{}l68", "{}u68"), ("{}l68", "{}h68"), ("{}16", "{}84")),
    *(("{}p16", "{}p84"), ("{}low", "{}high"), ("{}lower", "{}upper"), ("{}errlo", "{}errhi")),
    *(("{}err",), ("e{}",), ("{}error",), ("{}sigma",), ("{}std",), ("{}unc",), ("d{}",)),
)
_OF_EAZY = (("l68", "u68"), ("z160", "z840"), ("z16", "z84"))
_OF_SURVEYS = {
    "lpzbest": ("lpzpdfl68", "lpzpdfu68"),
    "ezzphot": ("ezz160", "ezz840"),
    "zfinal": ("zpdfl68", "zpdfu68"),
    "photoz": ("zpdfl68", "zpdfh68"),
    "eazyza": ("eazyl68", "eazyu68"),
    "photozbest": ("photozerr68min", "photozerr68max"),
    "zphotmedian": ("zphotl68", "zphotu68"),
}


def error_columns(table: RawTable, z_columns: tuple[str, ...], said: str) -> list[tuple[str, ...]]:
    """For each redshift column: nothing, its error, or its two limits.

    What the user says holds for each that is not named as spectroscopic, or else for the last.
    """
    if said == NONE:
        return [()] * len(z_columns)
    is_exact = [squashed(n.removeprefix(ZOUT_PREFIX)) in SPECTROSCOPIC_Z_NAMES for n in z_columns]
    if not said:
        found = (_found(table, name) for name in z_columns)
        return [() if exact else own for exact, own in zip(is_exact, found, strict=True)]
    names = [said] if table.find(said) or is_number(said) else said.split(",")
    if len(names) > 2 or (is_number(said) and not 0 < number_in(said) < 1):
        raise CatalogError(
            "--z-error takes a column, two columns LOWER,UPPER, or a share of 1 + z such as 0.03."
        )
    own = tuple(
        n if is_number(n) and len(names) == 1 else table.column(n.strip()).name for n in names
    )
    if all(is_exact) and is_exact:
        is_exact[-1] = False
    return [() if exact else own for exact in is_exact]


def _found(table: RawTable, name: str) -> tuple[str, ...]:
    key, prefix = squashed(name), "zout" * name.startswith(ZOUT_PREFIX)
    forms = [tuple(form.format(key) for form in own) for own in _OF_ITS_OWN]
    forms += [_OF_SURVEYS[key]] if key in _OF_SURVEYS else []
    forms += [tuple(prefix + own for own in pair) for pair in _OF_EAZY]
    for form in forms:
        if all(found := [first_named(table.names, [own]) for own in form]):
            return tuple(filter(None, found))
    return ()


def redshift_limits(table: RawTable, redshift: Floats, names: tuple[str, ...]) -> Floats:
    """[row, lower or upper]. NaN where the redshift is to be taken as exact."""
    if is_number(names[0]) and not table.find(names[0]):
        values = [number_in(names[0]) * (1 + redshift)]
    else:
        values = [table.numbers(name) for name in names]
    low, high = values[0], values[-1]
    # Errors, unlike limits, are counted from the redshift.
    is_offset = len(names) == 1 or ("err" in names[0].lower() and "min" not in names[0].lower())
    is_real = (np.abs(low) < 30) & (high > 0) & (high < 30) & ((low >= 0) | is_offset)
    if is_offset:
        low, high = redshift - np.abs(low), redshift + high
    is_real &= high - low > 2 * _MIN_ERROR * (1 + redshift)
    return np.where(is_real[:, None], np.column_stack([np.maximum(low, 0), high]), np.nan)
