"""`dbviz fit`."""

from collections import Counter
from pathlib import Path

import click
import numpy as np
from astropy.table import Table
from tqdm import tqdm

from dbviz.cli import printable
from dbviz.cli.options import Reader, catalog_options, refuse_to_overwrite, settings_options, warn
from engine.batch.run import fit_catalog
from engine.batch.write import check_output, write_results
from engine.catalog.report import remarks, unit_summary
from engine.fit.libraries import library_of
from engine.fit.result import STATUS_EXPLANATIONS, Status
from engine.fit.settings import Settings
from engine.solve.ftest import degrees_of_freedom


@click.command("fit")
@click.argument("catalog")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    help="The table to write: .fits, .ecsv, .csv or .parquet.",
)
@click.option("--jobs", type=click.IntRange(min=1), help="Cores to use. [all]")
@settings_options
@catalog_options
def command(
    catalog: str, output: Path, jobs: int | None, settings: Settings, reader: Reader
) -> None:
    """Fit every galaxy of CATALOG and write one row for each."""
    check_output(output)
    refuse_to_overwrite(catalog, output)
    reading = reader.open(catalog).read(reader.mapping)
    galaxies = reading.finished()
    read = (
        f"{len(galaxies):,} galaxies in {len(galaxies.bands)} bands. Unit: {unit_summary(reading)}."
    )
    click.echo(printable(read), err=True)
    click.echo(printable(f"Library: {library_of(settings).description}."), err=True)
    warn(remarks(reading))
    del reading  # the text of a large file outweighs its numbers
    with tqdm(total=len(galaxies), unit=" galaxies", disable=None, leave=False) as bar:
        table = fit_catalog(galaxies, settings, jobs, bar.update)
    write_results(table, output)
    click.echo(_summary(table, output))


def _summary(table: Table, output: Path) -> str:
    fitted = table[table["status"] == Status.OK]
    lines = [f"Fitted {len(fitted):,} of {len(table):,} galaxies and wrote {output}."]
    if len(fitted):
        dof = degrees_of_freedom(fitted["n_bands"], fitted["n_components"])
        lines.append(f"Median χ²/dof: {np.median(fitted['chi2'] / dof):.2f}.")
        lines += _episode_lines(fitted[np.isfinite(fitted["f_stat"])])
    for status, count in Counter(table["status"].tolist()).items():
        if status != Status.OK:
            lines.append(f"{count:,} {status}: {STATUS_EXPLANATIONS[Status(status)]}")
    return "\n".join(lines)


def _episode_lines(tested: Table) -> list[str]:
    if len(tested) == 0:
        return []
    found = (
        f"Two episodes or more: {np.mean(tested['n_episodes'] > 1):.1%} of {len(tested):,} tested."
    )
    by_noise = np.mean(tested["two_by_noise"])
    if np.isnan(by_noise):
        return [f"{found} Noise alone makes some; --noise-trials 1 measures how many."]
    return [f"{found} Noise alone would give {by_noise:.1%}."]
