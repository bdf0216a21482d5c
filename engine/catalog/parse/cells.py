"""Numbers as people and programs spell them."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.arrays import Floats

_BLANKS = ("", "-", "--", "---", "----", "...", "…", "—", "–", "*", "?", "\\n", "#n/a")
_BLANK_WORDS = ("nan", "-nan", "+nan", "na", "n/a", "null", "none", "indef", "masked")
_INFINITIES = ("inf", "-inf", "+inf", "infinity", "-infinity")
_MISSING = frozenset(_BLANKS + _BLANK_WORDS + _INFINITIES)
_DOT_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"
_ANY_NUMBER = re.compile(r"[<>]?\s*[-+−]?(\d+[.,]?\d*|[.,]\d+)([ed][-+−]?\d+)?", re.IGNORECASE)


class NotANumberError(ValueError):
    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


def is_number(cell: str) -> bool:
    return _ANY_NUMBER.fullmatch(cell.strip()) is not None


def is_blank(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def parse_numbers(cells: pa.ChunkedArray, decimal_comma: bool) -> tuple[Floats, np.ndarray]:
    """Values with NaN for blanks, and a mark of −1 for `<x` and +1 for `>x`."""
    marks = np.zeros(len(cells), dtype=np.int8)
    if not decimal_comma:
        try:
            plain = pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.float64())
            return plain.to_numpy(zero_copy_only=False), marks
        except pa.ArrowInvalid:
            pass
    text = pc.utf8_lower(pc.utf8_trim_whitespace(cells.fill_null("")))
    blank = pc.is_in(text, pa.array(sorted(_MISSING), text.type))
    for sign, mark in (("<", -1), (">", 1)):
        marks[pc.starts_with(text, sign).to_numpy(zero_copy_only=False)] = mark
    if marks.any():
        text = pc.replace_substring_regex(text, r"^[<>]\s*", "")
    # Beside decimal commas a point could group thousands, so it is made to fail.
    swaps = [("−", "-"), ("d", "e"), *([(".", "!"), (",", ".")] if decimal_comma else [])]
    for old, new in swaps:
        text = pc.replace_substring(text, old, new)
    valid = pc.or_(blank, pc.match_substring_regex(text, f"^{_DOT_NUMBER}$"))
    if not pc.all(valid).as_py():
        raise NotANumberError(pc.index(valid, False).as_py())
    values = pc.if_else(blank, None, text).cast(pa.float64())
    return values.to_numpy(zero_copy_only=False), marks
