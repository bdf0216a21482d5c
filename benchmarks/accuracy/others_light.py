"""Mock galaxies whose light other codes computed."""

from pathlib import Path

import numpy as np
from astropy.table import Table

import dbviz
from benchmarks.accuracy.scores import print_head, print_row, score
from engine.settings.settings import Settings

# Whether each set's true masses count remnants.
SETS = {"bursty-noon": False, "bursty-dawn": False, "eagle": True, "tng": True}
QUANTITIES = ("logmass", "sfr100", "t50", "av")


def fitted(data: Path, name: str, settings: Settings) -> tuple[Table, Table]:
    """The results and the truth."""
    catalog = dbviz.read_catalog(data / f"mocks/{name}.csv", unit="uJy")
    truth = Table.read(data / f"mocks/{name}-truth.csv")
    assert list(catalog.ids) == [str(number) for number in truth["id"]]
    return dbviz.fit_catalog(catalog, settings.replace(remnants=SETS[name])), truth


def report(data: Path) -> None:
    for preset in ("default", "grid"):
        heads = ["Set", "Mass", "SFR100", "t50", "Av", "Two by F-test", "`p_two_episodes` > 0.8"]
        print_head(f"Light that others made, `{preset}`", heads)
        for name in SETS:
            results, truth = fitted(data, name, Settings.preset(preset))
            known = [name for name in truth.colnames if not np.ma.is_masked(truth[name])]
            print_row(
                f"`{name}`",
                *(score(results, truth, q) if q in known else "" for q in QUANTITIES),
                f"{np.mean(results['n_episodes'] > 1):.0%}",
                f"{np.mean(results['p_two_episodes'] > 0.8):.1%}" if preset == "default" else "",
            )
