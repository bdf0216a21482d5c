"""The flags that name outside data for the paper's experiments."""

import functools
from pathlib import Path
from typing import Any

import click

from dbviz.cli.flags import Command, decorated
from dbviz.state.resources import ValidationData
from engine.validation.histories import RECIPES


def validation_options(command: Command) -> Command:
    """Adds the flags that name outside data for the experiments, and passes the command `data`."""

    @functools.wraps(command)
    def with_data(
        histories: tuple[str, ...], speedymc: tuple[Path, Path, Path] | None, **options: Any
    ) -> None:
        command(data=ValidationData.read(histories, speedymc or ()), **options)

    histories = click.option(
        "--histories",
        multiple=True,
        metavar="KIND|FILE",
        help=f"A data set for validation: {', '.join(RECIPES)}, or a FITS file. Repeat for more. "
        "[those four]",
    )
    speedymc = click.option(
        "--speedymc",
        nargs=3,
        type=click.Path(path_type=Path),
        metavar="CATALOG TABLE FOLDER",
        help="For validation: real galaxies, SpeedyMC's results for them, and BC03 Salpeter files.",
    )
    return decorated(with_data, [histories, speedymc])
