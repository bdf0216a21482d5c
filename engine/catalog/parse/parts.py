"""Choose among the tables of one file: FITS extensions, HDF5 groups, a workbook's sheets."""

from collections.abc import Sequence
from dataclasses import dataclass

from engine.catalog.column_names import take_apart
from engine.catalog.parse.table import Part, shortened
from engine.errors import CatalogError

WIDEST = "widest"  # how version 1 of mappings chose
# JADES has the same bands in several extensions, and recommends these for fitting, in this order.
_PREFERRED = ("KRON_CONV", "KRON")


@dataclass(frozen=True)
class Choice:
    """What the user says about a file before it can be parsed."""

    extension: str = ""
    names: tuple[str, ...] = ()  # of the columns of a text table that has no header


def _band_count(part: Part) -> int:
    errors = (take_apart(name) for name in part.columns)
    return len({own.band for own in errors if own.role != "value" and own.match.filters})


def chosen_part(file_name: str, parts: Sequence[Part], wanted: str) -> Part:
    """The one named or numbered. Otherwise that with most bands, and of those the widest."""
    if not wanted or wanted == WIDEST:
        return max(
            parts,
            key=lambda part: (
                not wanted and [part.name == name for name in _PREFERRED],
                not wanted and _band_count(part),
                len(part.columns),
            ),
        )
    for part in parts:
        if wanted.strip("/").casefold() in (part.name.casefold(), str(part.number)):
            return part
    raise CatalogError(
        f"{file_name} has no table {wanted[:60]!r}. Its tables are "
        f"{shortened([part.name for part in parts])}. Name one with --extension."
    )


def choice_notes(parts: Sequence[Part], chosen: Part, wanted: str) -> tuple[str, ...]:
    if len(parts) == 1 or wanted not in ("", WIDEST):
        return ()
    others = shortened([part.name for part in parts if part != chosen])
    return (f"Of {len(parts)} tables, {chosen.name} was read. For {others}, use --extension.",)
