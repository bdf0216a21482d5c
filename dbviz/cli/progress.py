"""How far a run has got, and how long it has left."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click
from tqdm import tqdm

from engine.catalog.catalog import Catalog
from engine.fit.failures import surviving_failure
from engine.posterior.tables import tables_for
from engine.settings.settings import Settings

LOG_EVERY_S = 30.0


@contextmanager
def share_done(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share. Nothing is printed until it is first called."""
    bars: list[tqdm] = []

    def show(share: float) -> None:
        if not bars:
            click.echo(f"{title}…", err=True)
            form = "{percentage:3.0f}% |{bar}| {remaining} left"
            bars.append(tqdm(total=1, bar_format=form, leave=False, disable=None))
        bars[0].update(share - bars[0].n)

    try:
        yield show
    finally:
        for bar in bars:
            bar.close()


def prepare_redshift_tables(catalog: Catalog, settings: Settings) -> None:
    """Here and once, so that each worker finds them on disk."""
    with (
        surviving_failure("The tables over redshift could not be built."),
        share_done("Building tables over redshift, once for these filters") as show,
    ):
        tables_for(catalog.bands, settings, None, progress=show)


class ProgressBar:
    """On a terminal it moves. In a batch system's log it is a line now and then."""

    def __init__(self, total: int) -> None:
        self.reused_count = self.fitted_count = 0
        self._total, self._is_live = total, sys.stderr.isatty()
        self._bar = tqdm(
            total=total, unit=" galaxies", smoothing=0, leave=False, disable=not self._is_live
        )
        self._started_at_s = self._logged_at_s = time.monotonic()

    def reused(self, galaxy_count: int) -> None:
        self.reused_count += galaxy_count
        # Counted as done before the start, or the time left would be far too short.
        self._bar.initial = self.reused_count
        self._bar.update(galaxy_count)

    def fitted(self, galaxy_count: int) -> None:
        self.fitted_count += galaxy_count
        self._bar.update(galaxy_count)
        if not self._is_live and time.monotonic() >= self._logged_at_s + LOG_EVERY_S:
            self._logged_at_s = time.monotonic()
            line = tqdm.format_meter(
                self.reused_count + self.fitted_count,
                self._total,
                self._logged_at_s - self._started_at_s,
                ncols=0,
                unit=" galaxies",
                initial=self.reused_count,
            )
            click.echo(line, err=True)

    def close(self) -> None:
        self._bar.close()
