"""How far a results table lies from the truth, and rows of Markdown that say so."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from astropy.table import Table

from engine.arrays import nmad
from engine.validation.scores import MIN_SPECIFIC_RATE_PER_YR


class Score(NamedTuple):
    offset: float
    scatter: float
    coverage: float

    def __str__(self) -> str:
        return f"{self.offset:+.3f} ± {self.scatter:.3f}, {self.coverage:.0%}"


def score(results: Table, truth: Table, name: str) -> Score:
    """In dex, or in mag for Av. The two tables have the same galaxies in the same order."""
    values = np.array([truth[name], *(results[name + end] for end in ("", "_lo", "_hi"))])
    if name == "sfr100":
        values = np.maximum(values, MIN_SPECIFIC_RATE_PER_YR * 10 ** truth["logmass"].data)
    true, value, low, high = np.log10(values) if name in ("sfr100", "t50") else values
    holds = (low <= true) & (true <= high)
    return Score(float(np.median(value - true)), nmad(value - true), float(holds.mean()))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)).replace("-0", "−0") + " |", flush=True)


def print_head(title: str, columns: Iterable[str]) -> None:
    print(f"\n{title}\n")
    print_row(*(names := list(columns)))
    print("|---" * len(names) + "|")
