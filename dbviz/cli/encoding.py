"""Output to a stream that lacks some of our letters, as a redirected one does on Windows."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "dbviz-spell-out"
_PLAIN = {
    **{"χ": "chi", "µ": "u", "μ": "u", "σ": "sigma", "τ": "tau", "δ": "delta", "Δ": "Delta "},
    **{"Ω": "Omega", "λ": "lambda", "ν": "nu", "α": "alpha", "β": "beta", "Å": "A", "☉": "sun"},
    **{"−": "-", "–": "-", "—": "-", "×": "x", "±": "+/-", "≈": "~", "≤": "<=", "≥": ">="},
    **{"★": "*", "→": "->", "’": "'", "“": '"', "”": '"', "⁻": "-", "\ufffd": "?"},
}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Any other letter becomes its escape, so that two names still differ."""
    assert isinstance(error, UnicodeEncodeError)
    letter, before = error.object[error.start], error.object[: error.start][-1:] or " "
    plain = _PLAIN.get(letter) or unicodedata.normalize("NFKC", letter)
    if letter in _SUPERSCRIPTS and before not in _SUPERSCRIPTS:
        plain = f"^{plain}"
    return plain.encode("ascii", "backslashreplace").decode(), error.start + 1


def spell_out_missing_letters() -> None:
    codecs.register_error(_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)
