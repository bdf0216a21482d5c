"""Write a results table, whole or not at all."""

import csv
import os
import re
from pathlib import Path

import numpy as np
from astropy.table import Table

from engine.errors import InputError
from engine.files import replacing

FORMATS = {".fits": "fits", ".ecsv": "ascii.ecsv", ".csv": "csv", ".parquet": "parquet"}
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")
_PLAIN_NUMBER = re.compile(r"[-+]?\d+\.?\d*")


def check_output(path: Path) -> None:
    """Fail before the fit, not after it."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"The output {path.name} must end in {', '.join(FORMATS)}.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} is not there. Make it, or write elsewhere.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"You cannot write in {path.parent}. Choose another folder.")


def spreadsheet_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the text as a formula."""
    is_formula = text.startswith(_STARTS_A_FORMULA) and not _PLAIN_NUMBER.fullmatch(text)
    return f"'{text}" if is_formula else text


def write_results(table: Table, path: Path) -> None:
    check_output(path)
    file_format = FORMATS[path.suffix.lower()]
    with replacing(path) as partial:
        if file_format == "csv":
            _write_csv(table, partial)
        elif file_format == "ascii.ecsv":
            with partial.open("w", encoding="utf-8", newline="") as stream:
                _with_quotable_ids(table).write(stream, format=file_format)
        else:
            (_with_utf8_ids(table) if file_format == "fits" else table).write(
                partial, format=file_format
            )


def _with_utf8_ids(table: Table) -> Table:
    """FITS has only bytes, and astropy would refuse an ID that is not ASCII."""
    copy = table.copy(copy_data=False)
    copy.replace_column("id", table["id"].copy(data=np.char.encode(table["id"].data, "utf-8")))
    return copy


def _with_quotable_ids(table: Table) -> Table:
    """In ECSV a line that starts with # is a comment, so such an ID must not come first."""
    if not any(text.lstrip().startswith("#") for text in table["id"]):
        return table
    return table[["z", *(name for name in table.colnames if name != "z")]]


def _write_csv(table: Table, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(table.colnames)
        for start in range(0, len(table), 10_000):
            block = {
                name: table[name].data[start : start + 10_000].tolist() for name in table.colnames
            }
            block["id"] = [spreadsheet_text(text) for text in block["id"]]
            writer.writerows(zip(*block.values(), strict=True))
