"""Why a spectrum is refused."""

from collections.abc import Sequence

from engine.errors import InputError

MAX_PIXELS = 100_000
_MAX_LISTED = 8


class SpectrumError(InputError):
    """A spectrum cannot be read or understood."""


def check_pixel_count(name: str, count: int) -> None:
    """Refuse a spectrum of the file `name` if its `count` of pixels is over the limit."""
    if count > MAX_PIXELS:
        raise SpectrumError(
            f"{name} has more than {MAX_PIXELS:,} pixels, which is the limit. "
            "Bin it, or cut it to the wavelengths that matter."
        )


def listed(words: Sequence[str]) -> str:
    """The first few `words`, and the number of the rest."""
    rest = f" and {len(words) - _MAX_LISTED:,} more" if len(words) > _MAX_LISTED else ""
    return ", ".join(word[:40] for word in words[:_MAX_LISTED]) + rest
