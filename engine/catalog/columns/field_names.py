"""The name of a field on the sky that a catalog adds to every band, as in f_f435w_goodsn."""

import re
from collections import defaultdict
from collections.abc import Iterable

from engine.catalog.bands.band_names import match_band
from engine.catalog.column_names import take_apart

_MAX_WORDS = 3
# An ending with one of these words means that the column is no observed flux of the whole galaxy,
# or that it is from a camera whose filters only share their names with those that we have.
_NO_FIELD = re.compile(
    r"rad|radius|r|re|reff|r\d\d|size|fwhm|hwhm|area|n|index|q|pa|ellip\w*|axis|ratio|frac\w*"
    r"|abs\w*|rest\w*|rf|lum\w*|kcorr\w*|colou?r|sb|mu|peak|max|min|ew|cont\w*|line"
    r"|bkg|bg|back\w*|sky|noise|depth|snr?|weight|wht|exp\w*|zp|offset|chi\w*|flags?"
    r"|pred\w*|synth\w*|resid\w*|bulge|dis[ck]|host|agn|nuc\w*"
    r"|wfpc2?|nicmos|nic\d|hrc|sbc|stis|uvit"
)
# Before the band, an unknown word is most often an instrument, so only these count as fields.
_KNOWN_FIELD = re.compile(
    r"goods[ns]?|e?cdf[ns]|h?udf|hdf[ns]|cosmos|uds|egs|aegis|xmm|a(bell)?\d+"
)

Words = tuple[str, ...]


def field_in_names(columns: Iterable[str]) -> Words:
    """Return the words that hide the bands of most of these columns, or () if there are none."""
    known: set[str] = set()
    hidden_by: dict[Words, set[str]] = defaultdict(set)
    for parts in map(take_apart, columns):
        if parts.match.is_certain:
            known.add(parts.match.filters[0])
        elif not parts.element:
            for field in _possible_fields(parts.band_words):
                match = match_band(" ".join(without_field(parts.band_words, field)))
                if match.is_certain:
                    hidden_by[field].add(match.filters[0])
    if not hidden_by:
        return ()
    field = max(hidden_by, key=lambda words: (len(hidden_by[words]), -len(words)))
    hidden = hidden_by[field]
    # If a band also comes without these words, or with others, they tell two measurements apart.
    rivals = [filters for words, filters in hidden_by.items() if set(words).isdisjoint(field)]
    is_only_measure = hidden.isdisjoint(known.union(*rivals))
    return field if is_only_measure and len(hidden) > max(len(known), 1) else ()


def without_field(band_words: Words, field: Words) -> Words:
    """Return the words of a band without those of the field, which may end or start them."""
    if field and band_words[-len(field) :] == field:
        return band_words[: -len(field)]
    return band_words[len(field) :] if band_words[: len(field)] == field else band_words


def _possible_fields(band_words: Words) -> list[Words]:
    """Return the runs of words at either end of a band's name that could name a field."""
    fields = []
    for count in range(1, min(_MAX_WORDS + 1, len(band_words))):
        start, ending = band_words[:count], band_words[-count:]
        if _KNOWN_FIELD.fullmatch("".join(start)):
            fields.append(start)
        is_other_meaning = any(_NO_FIELD.fullmatch(word) for word in ending)
        if _KNOWN_FIELD.fullmatch("".join(ending)) or not is_other_meaning:
            fields.append(ending)
    return fields
