"""What a row's fluxes and errors are multiplied by: an aperture correction, or the like."""

import re
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.catalog.parse.table import RawTable
from engine.errors import CatalogError

_NUMBER = re.compile(r"(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_SENTINELS = (99, 999, 9999)
_MAX_FACTOR = 1e50  # beyond any change of unit, and far from where a squared flux overflows


@dataclass(frozen=True)
class Factor:
    """The product of some columns, over that of others, times a number."""

    times: tuple[str, ...] = ()
    over: tuple[str, ...] = ()
    magnitudes: tuple[str, ...] = ()  # columns that are added to the magnitude
    constant: float = 1.0
    less_magnitudes: tuple[str, ...] = ()
    where_zero: "tuple[str, Factor] | None" = None  # a column, and the factor of its rows of 0

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.times, *self.over, *self.magnitudes, *self.less_magnitudes)

    @np.errstate(over="ignore", invalid="ignore")
    def values(self, table: RawTable) -> Floats:
        """NaN in a row where a column is missing, or is not above zero, or is absurdly large."""
        product = np.full(table.row_count, self.constant)
        for names, power in ((self.times, 1), (self.over, -1)):
            for numbers in (table.numbers_and_marks(name)[0] for name in names):
                # A sentinel of 99 can be told from a flux only where the column stands alone.
                is_bad = np.isin(numbers, _SENTINELS) & (len(self.columns) == 1)
                product *= np.where((numbers > 0) & ~is_bad, numbers, np.nan) ** power
        for names, sign in ((self.magnitudes, -1), (self.less_magnitudes, 1)):
            for numbers in map(table.numbers, names):
                product *= 10 ** (0.4 * sign * np.where(np.abs(numbers) < 60, numbers, np.nan))
        if self.where_zero:
            flag, other = self.where_zero
            product = np.where(table.numbers(flag) == 0, other.values(table), product)
        return np.where(product <= _MAX_FACTOR, product, np.nan)


def parse_factor(text: str, table: RawTable) -> Factor:
    """Columns and numbers, joined by * and /. `mag:COLUMN` is a correction in magnitudes."""
    if found := table.find(text):
        return Factor((found.name,))
    times: list[str] = []
    over: list[str] = []
    magnitudes, constant = [], 1.0
    parts = re.split(r"([*/])", f"*{text}")[1:]
    for sign, word in zip(parts[::2], map(str.strip, parts[1::2]), strict=True):
        if _NUMBER.fullmatch(word) and float(word) > 0:
            constant *= float(word) if sign == "*" else 1 / float(word)
        elif word.startswith("mag:") and sign == "*":
            magnitudes.append(table.column(word.removeprefix("mag:")).name)
        elif word and not _NUMBER.fullmatch(word):
            (times if sign == "*" else over).append(table.column(word).name)
        else:
            raise CatalogError(
                f"The flux factor {text[:80]!r} cannot be read. Give columns and numbers above 0, "
                "joined by * and /, such as 1/mu or flux_total/flux_aper."
            )
    if not 1 / _MAX_FACTOR <= constant <= _MAX_FACTOR:
        raise CatalogError(
            f"The numbers in the flux factor {text[:80]!r} come to {constant:g}. Give a factor "
            f"from {1 / _MAX_FACTOR:g} to {_MAX_FACTOR:g}."
        )
    return Factor(tuple(times), tuple(over), tuple(magnitudes), constant)
