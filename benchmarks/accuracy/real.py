"""The CANDELS galaxies at z ≈ 1, beside what other codes found."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.table import Table

import dbviz
from benchmarks.accuracy.scores import print_head, print_row
from engine.arrays import Floats, nmad
from engine.results.summary import reduced_chi2
from engine.settings.settings import Settings

CANDELS = "catalogs/candels/CANDELS_GDSS_workshop_z1.dat"
VERY_YOUNG_GYR = 0.25


class Offsets(NamedTuple):
    """Ours minus the median of 11 codes, in dex, for each of the clean galaxies."""

    mass: Floats
    sfr: Floats


def rows_of(results: Table, others: Table) -> Table:
    places = {int(name): row for row, name in enumerate(results["id"])}
    return results[[places[number] for number in others["id"]]]


def offsets_of(results: Table, data: Path) -> Offsets:
    published = Table.read(data / "reference/candels-z1-published.csv")
    ours = rows_of(results, published)
    return Offsets(
        ours["logmass"].data - published["logmass"].data,
        np.log10(np.maximum(ours["sfr100"].data, 1e-6)) - published["logsfr"].data,
    )


def report(data: Path) -> None:
    catalog = dbviz.read_catalog(data / CANDELS)
    choices = {
        "`default`": Settings(noise_trials=2),
        "`--weights untrained`": Settings(weights="untrained", best_fit=False),
        "`--burstiness 0`": Settings(burstiness=0, best_fit=False),
        "`grid`": Settings.preset("grid"),
        "`paper`": Settings.preset("paper"),
    }
    tables = {name: dbviz.fit_catalog(catalog, settings) for name, settings in choices.items()}
    print_head("CANDELS", ["Settings", "Median t50", "Under 0.25 Gyr", "Mass", "SFR100"])
    for name, results in tables.items():
        t50_gyr = results["t50"].data
        print_row(
            name,
            f"{np.median(t50_gyr):.2f} Gyr",
            f"{np.mean(t50_gyr < VERY_YOUNG_GYR):.1%}",
            *(f"{np.median(own):+.3f} ± {nmad(own):.3f}" for own in offsets_of(results, data)),
        )
    results = tables["`default`"]
    _report_ages(results, Table.read(data / "reference/candels-z1-ages.csv"))
    print("\nFlags:", dict(Counter(";".join(results["flags"]).split(";"))))
    print(f"Median χ²/dof: {np.median(reduced_chi2(results.__getitem__)):.2f}")
    print(f"Two episodes by F-test: {np.mean(results['n_episodes'] > 1):.1%}", end="; ")
    print(f"by noise alone: {np.nanmean(results['two_by_noise']):.1%}", end="; ")
    print(f"mean p_two_episodes: {np.mean(results['p_two_episodes']):.1%}", end="; ")
    print(f"above 0.8: {np.mean(results['p_two_episodes'] > 0.8):.1%}")


def _report_ages(results: Table, others: Table) -> None:
    ours = rows_of(results, others)["mass_weighted_age"].data
    print_head("Mass-weighted ages", ["Code", "Median", "Under 0.25 Gyr", "Ours minus theirs"])
    for name, ages in (
        ("dbviz", ours),
        ("Bagpipes", np.ma.filled(others["age_bagpipes"].data, np.nan)),
        ("Prospector", np.ma.filled(others["age_prospector_ir"].data, np.nan)),
    ):
        known = ages > 0
        ratio = np.log10(ours[known] / ages[known])
        print_row(
            name,
            f"{np.median(ages[known]):.2f} Gyr",
            f"{np.mean(ages[known] < VERY_YOUNG_GYR):.0%}",
            f"{np.median(ratio):+.2f} ± {nmad(ratio):.2f}",
        )
