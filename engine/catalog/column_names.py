"""What a column's name says about its role."""

import re
from dataclasses import dataclass
from functools import lru_cache

from engine.catalog.bands.band_names import NameMatch, match_band, squashed
from engine.catalog.bands.narrow_bands import keeping_points
from engine.catalog.units import Kind, Unit, unit_in_text

# Each list is in order of preference, and is compared without case or punctuation.
ID_NAMES = [
    "id",
    "objid",
    "objectid",
    "sourceid",
    "galaxyid",
    "galid",
    "uniqueid",
    "targetid",
    "idnumber",
    "catid",
    "cataid",
    "uberid",
    "coaddobjectid",
    "coaddobjectsid",
    "nsaid",
    "lsid",
    "specobjid",
    "bestobjid",
    "merobjectid",
    "number",
    "name",
    "objname",
    "object",
    "galaxy",
    "source",
    "seq",
    "identifier",
    "designation",
    "iauname",
    "recno",
]
SPECTROSCOPIC_Z_NAMES = [
    "zspec",
    "specz",
    "zsp",
    "zs",
    "redshiftspec",
    "specredshift",
    "zspectro",
    "speczredshift",
    "spegalz",
    "deepspecz",
    "zspectroscopic",
    "spectroscopicredshift",
]
PLAIN_Z_NAMES = ["redshift", "zbest", "bestz", "zz", "zred", "z"]
PHOTOMETRIC_Z_NAMES = [
    "zphot",
    "photoz",
    "photz",
    "zph",
    "redshiftphot",
    "photredshift",
    "zphoto",
    "photometricredshift",
    "zpeak",
    "zm2",
    "lpzbest",
    "ezzphot",
    "zphotmedian",
    "zfinal",
    "eazyza",
    "phzmedian",
    "photozbest",
    "zml",
    "za",
    "zp",
]
DISTANCE_NAMES = ["distance", "distancempc", "dist", "distmpc", "dmpc", "lumdist", "dl"]
REDDENING_NAMES = ["ebv", "ebvmw", "mwebv", "ebvsfd", "sfdebv", "extinction0", "galebv", "ebvsfd98"]

_FLUX_WORDS = {"f", "flux", "fnu", "flx", "fl"}
_MAGNITUDE_WORDS = {"m", "mag", "magnitude"}
_ERROR_WORDS = {"e", "d", "err", "error", "errs", "unc", "uncertainty", "sig", "sigma", "rms"}
_INVERSE_VARIANCE_WORDS = {"ivar", "invvar"}
_LIMIT_WORDS = {"l", "lim", "limit", "ul", "uplim", "upperlimit", "islimit", "upper"}
TOTAL_WORDS = {"tot", "total"}
# Ways of measuring a flux. Any other word in a name (radius, fwhm) means it is no flux at all.
_METHOD = re.compile(
    r"tot|total|auto|kron|iso|isocor|best|psf|c?model|petro|sersic|ext|corr|dered|obs|band|circ\d*"
    r"|aper(ture)?\d*|ap\d+|\dfwhm(aper)?|fwhmaper|templfit|conv|gaap\w*|fiber|deboost(ed)?"
)
_KIND = "flux|mag"
_GLUED = (
    (re.compile(r"e(tot|corr|flux|mag)"), r"e \1"),
    (re.compile(r"([fe])(ch[1-4])(err|error|unc)?"), r"\1 \2 \3"),
    (re.compile(r"(u|g|r|i|z|y|j|h|k|ks)(aper|petro)mag(\d*)(err)?"), r"\1 \2\3 mag \4"),
    (re.compile(rf"(\w*?)({_KIND}|^f|^m)(err|error|unc|sig|ivar)"), r"\1 \2 \3"),
    (re.compile(rf"(e|d|err|sig)({_KIND})"), r"\1 \2"),
    (re.compile(rf"(\w+?)({_KIND})"), r"\1 \2"),
    (re.compile(r"(\w*\d[a-z]{0,2}|[ugrizyjhkbv]|ks)(err|error|unc)"), r"\1 \2"),
    (re.compile(rf"({_KIND})(\w+)"), r"\1 \2"),
)


@dataclass(frozen=True)
class ColumnName:
    """A name taken apart. A band's value, error and limit columns have the same `key`."""

    band_words: tuple[str, ...]
    methods: tuple[str, ...]
    element: str  # "[2]" for part of a vector column
    kind: Kind | None
    unit: Unit | None
    role: str  # "value", "error", "ivar" or "limit"

    @property
    def band(self) -> str:
        return squashed("".join(self.band_words))

    @property
    def key(self) -> tuple[str, tuple[str, ...], str]:
        return self.band, self.methods, self.element

    @property
    def match(self) -> NameMatch:
        return NameMatch() if self.element else match_band(" ".join(self.band_words))


def _words(name: str) -> list[str]:
    words = []
    for word in re.findall(r"[^\W_]+(?:\+\+|[+*])?", keeping_points(name)):
        if not unit_in_text(word) and word != "magnitude":
            for pattern, spaced in _GLUED:
                if glued := pattern.fullmatch(word):
                    word = glued.expand(spaced)
                    break
        words += word.split()
    return words


@lru_cache(maxsize=20_000)
def take_apart(name: str) -> ColumnName:
    stem = re.sub(r"\[\d+\]$", "", name)
    element = name[len(stem) :]
    band_words: list[str] = []
    methods: list[str] = []
    kind, unit, role = None, None, "value"
    words = _words(stem[:200])
    for index, word in enumerate(words):
        if word in _FLUX_WORDS:
            kind = Kind.FLUX
        elif word in _MAGNITUDE_WORDS:
            kind = Kind.MAGNITUDE
        elif named := unit_in_text(word):
            kind, unit = named.kind, named
        elif word in _INVERSE_VARIANCE_WORDS:
            role = "ivar"
        elif word in _ERROR_WORDS and len(words) > 1:
            role = "error"
        elif word in _LIMIT_WORDS and len(words) > 1:
            role = "limit"
        elif _METHOD.fullmatch(word):
            methods.append(word)
        elif word.isdigit() and index and words[index - 1] in methods:
            methods.append(word)  # the number of an aperture
        else:
            band_words.append(word)
    return ColumnName(tuple(band_words), tuple(methods), element, kind, unit, role)


def first_named(names: list[str], wanted: list[str]) -> str | None:
    by_key = {squashed(name): name for name in reversed(names)}
    return next((by_key[key] for key in wanted if key in by_key), None)


def is_redshift_name(name: str) -> bool:
    return squashed(name) in (*SPECTROSCOPIC_Z_NAMES, *PLAIN_Z_NAMES, *PHOTOMETRIC_Z_NAMES)


_FAMILIAR = {*ID_NAMES, *SPECTROSCOPIC_Z_NAMES, *PLAIN_Z_NAMES, *PHOTOMETRIC_Z_NAMES, "ra", "dec"}


def names_a_role(name: str) -> bool:
    """Return whether this is a usual name of an ID, a redshift, a position or a spectrum."""
    return squashed(name) in _FAMILIAR or squashed(name) == "spectrum"


def is_familiar(name: str) -> bool:
    """Whether a word is likely to be the name of a catalog column."""
    if len(name) > 60:
        return False
    parts = take_apart(name)
    return squashed(name) in _FAMILIAR or parts.role != "value" or parts.match.is_certain
