"""Fits of spectra: mocks that Bagpipes made, and real ones against other codes."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from astropy.table import Table

import dbviz
from benchmarks.accuracy.others_light import QUANTITIES
from benchmarks.accuracy.real import CANDELS
from benchmarks.accuracy.scores import print_head, print_row, score
from engine.catalog.catalog import Catalog, Galaxy
from engine.settings.settings import Settings

LIVING = Settings(remnants=False, best_fit=False)
ALONE = {
    "SDSS": "spec-1678-53433-0425.fits.gz",
    "DESI": "desi-spectra-af558177.fits.gz",
    "RUBIES 154183": "rubies-uds31-v4_prism-clear_4233_154183.spec.fits.gz",
    "DJA 933": "static-test-driz-center-bkg_933.spec.fits",
}


def prism(data: Path) -> tuple[Catalog, Table]:
    """The mocks and their truth."""
    folder, how = data / "mocks/prism", {"spectrum_column": "spectrum", "resolution": "prism"}
    catalog = dbviz.read_catalog(folder / "galaxies.csv", unit="uJy", **how)  # type: ignore[arg-type]
    return catalog, Table.read(folder / "truth.csv")


def widths(results: Table) -> dict[str, float]:
    """The median width of the 68% intervals, in dex or for Av in mag."""
    found = {}
    for name in QUANTITIES:
        ends = np.array([results[f"{name}_lo"], results[f"{name}_hi"]])
        found[name] = float(
            np.median(np.ptp(np.log10(ends) if name in ("sfr100", "t50") else ends, 0))
        )
    return found


def share_found(results: Table) -> float:
    """Of the redshifts, within 0.005 (1 + z)."""
    true = results["z_catalog"]
    return float(np.mean(np.abs(results["z"] - true) < 0.005 * (1 + true)))


def real_galaxies(data: Path) -> dict[str, Galaxy]:
    def spectrum(name: str) -> Galaxy:
        return dbviz.read_catalog(data / "spectra" / name)[0]

    vandels = dbviz.read_catalog(data / CANDELS)["17433"]
    curves = data / "catalogs/hdfn/FILTER.RES.latest"
    quenched = dbviz.read_catalog(
        data / "spectra/cosmos-20115/photometry.cat", filters=curves, z_column="3.7145"
    )[0]
    return {
        "VANDELS 17433": replace(vandels, spectrum=spectrum("VANDELS_CDFS_017433.fits").spectrum),
        "COSMOS-20115": replace(quenched, spectrum=spectrum("cosmos-20115/spectrum.spec").spectrum),
    } | {title: spectrum(name) for title, name in ALONE.items()}


def report(data: Path) -> None:
    catalog, truth = prism(data)
    print_head("Prism", ["Settings", "Mass", "SFR100", "t50", "Av", "Widths of their intervals"])
    for name, settings in {
        "Photometry alone": LIVING.replace(use_spectrum=False),
        "With the spectrum": LIVING,
        "and `--emission-lines free`": LIVING.replace(emission_lines="free"),
        "With redshifts hidden": LIVING.replace(fit_redshift="always"),
    }.items():
        results = dbviz.fit_catalog(catalog, settings)
        spans = ", ".join(f"{own:.2f}" for own in widths(results).values())
        print_row(name, *(score(results, truth, q) for q in QUANTITIES), spans)
    print(f"\nRedshifts within 0.005 (1 + z): {share_found(results):.0%}")

    print_head(
        "Real", ["Galaxy", "z", "log mass", "formed", "log sSFR", "Av", "σ", "χ² a pixel", "Flags"]
    )
    for name, galaxy in real_galaxies(data).items():
        row = dbviz.fit(galaxy, Settings(best_fit=False)).as_row()
        print_row(
            name,
            f"{row['z']:.4f}",
            *(f"{row[own]:.2f}" for own in ("logmass", "logmass_formed")),
            f"{np.log10(row['ssfr']):.1f}".replace("-", "−"),
            f"{row['av']:.2f}",
            ""
            if np.isnan(row["sigma"])
            else f"{row['sigma']:.0f} ± {(row['sigma_hi'] - row['sigma_lo']) / 2:.0f}",
            f"{row['chi2_spectrum'] / max(row['n_pixels'], 1):.2f}",
            ", ".join(f"`{flag}`" for flag in row["flags"].split(";") if flag),
        )
