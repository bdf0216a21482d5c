"""How slow work tells how far it has come."""

from collections.abc import Callable
from functools import partial

Progress = Callable[[str, float], None]
"""Is told what is being done, and the share of it that is. It may raise, to end the work."""


def unwatched(doing: str, share: float) -> None:
    """For work that nobody watches."""


def part_of(progress: Progress, doing: str) -> Callable[[float], None]:
    return partial(progress, doing)
