"""What the lines above a text table say of its units, medium and resolution.

A statement counts only if all of it is understood, and no other one disagrees.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from engine.catalog.spectra.formats.stated import Stated
from engine.catalog.spectra.resolution import resolution_in
from engine.catalog.spectra.units import aa_per_unit, flux_unit_in

_SUBJECT = re.compile(
    r"\b(?:(?P<wavelength>wavelengths?|wave|lambda)|(?P<flux>flux(?:es)?|bunit)|"
    r"(?P<error>(?:flux[ _])?(?:errors?|err|uncertaint(?:y|ies)))|"
    r"(?P<resolution>resolution|resolving[ _]power|spec_res|(?-i:R)(?= ?[=~≈] ?\d{3})))"
    r"(?:_units?)?\b(?![ _]err)",
    re.IGNORECASE,
)
_FILLER = re.compile(
    r"\b(units?|in|of|is|are|and|density|observed|air|vacuum|vac|fwhm)\b|[:=~≈'\"]", re.IGNORECASE
)
_RESCALED = re.compile(r"\b(scaled|multipl|divided|normali[sz]ed|factor)", re.IGNORECASE)
_MEDIUM = re.compile(r"\b(air(?![ -]?(?:mass|temp))|vacuum)\b")
_OF_MEDIUM = re.compile(r"wave|lambda|medium|^\W*(in )?(air|vacuum)\W*$")
_DENIAL = re.compile(r"\b(not?|false|f|0|unknown)\b(?!\.)|\?")


def with_comments(stated: Stated, lines: list[str]) -> Stated:
    """`stated`, with whatever it lacks and the comment `lines` tell."""
    said: dict[str, list[str]] = {"wavelength": [], "flux": [], "error": [], "resolution": []}
    for line in lines:
        subjects = list(_SUBJECT.finditer(line))
        ends = [subject.start() for subject in subjects[1:]] + [len(line)]
        for subject, end in zip(subjects, ends, strict=False):
            said[str(subject.lastgroup)].append(_bare(line[subject.end() : end]))
    is_rescaled = any(map(_RESCALED.search, lines))
    flux_unit = "" if is_rescaled else _agreed(said["flux"] + said["error"], flux_unit_in)
    notes = stated.notes
    if any(re.search(r"\brest[ _-]?(frame|wave)", line, re.IGNORECASE) for line in lines):
        notes += ("A comment speaks of the rest frame, but wavelengths were taken as observed.",)
    return replace(
        stated,
        wavelength_unit=stated.wavelength_unit or _agreed(said["wavelength"], aa_per_unit),
        flux_unit=stated.flux_unit or flux_unit,
        medium=stated.medium or _medium(lines),
        resolution=stated.resolution or _agreed(said["resolution"], resolution_in),
        notes=notes,
    )


def _bare(statement: str) -> str:
    text = re.sub(r"\(\s*\)|\[\s*\]", "", _FILLER.sub(" ", statement)).strip(" \t,;.|")
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1]
    return " ".join(text.split()).strip(" ,")


def _agreed(texts: Iterable[str], meaning: Callable[[str], object]) -> str:
    by_meaning = {own: text for text in texts if (own := meaning(text)) is not None}
    return next(iter(by_meaning.values())) if len(by_meaning) == 1 else ""


def _medium(lines: list[str]) -> str:
    relevant = [line for line in map(str.lower, lines) if _OF_MEDIUM.search(line)]
    media = {medium for line in relevant for medium in _MEDIUM.findall(line)}
    is_denied = any(_MEDIUM.search(line) and _DENIAL.search(line) for line in relevant)
    return media.pop() if len(media) == 1 and not is_denied else ""
