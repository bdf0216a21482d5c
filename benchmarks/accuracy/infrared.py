"""Dust emission and AGN, against other codes and against simulations."""

from pathlib import Path

import numpy as np
from astropy.table import Table

import dbviz
from benchmarks.accuracy import others_light
from benchmarks.accuracy.real import rows_of
from benchmarks.accuracy.scores import print_head, print_row, score
from engine.arrays import Bools, Floats, nmad
from engine.catalog.catalog import Catalog
from engine.settings.settings import Settings

ALONE = Settings(best_fit=False)
CANDELS_JY = "catalogs/candels/CANDELS_GDSS_workshop_z1_fluxes_Jy_UVtoIR.dat"


def dustpedia(data: Path) -> Catalog:
    return dbviz.read_catalog(data / "infrared/dustpedia.csv", unit="uJy")


def zfourge(data: Path) -> Catalog:
    stem = data / "infrared/zfourge-agn"
    return dbviz.read_catalog(f"{stem}.csv", filters=f"{stem}-filters", unit="uJy")


def minus_cigale(results: Table, data: Path) -> dict[str, Floats]:
    """In dex."""
    theirs = Table.read(data / "infrared/dustpedia-cigale.csv")
    assert list(results["id"]) == list(theirs["id"])
    offsets = {n: results[n] - theirs[n] for n in ("logl_dust", "logmass", "logmass_dust")}
    offsets["sfr100"] = np.log10(results["sfr100"] / theirs["sfr100"])
    return {name: np.asarray(own) for name, own in offsets.items()}


def chi2_per_band(results: Table) -> float:
    return float(np.median(results["chi2_model"] / (results["n_bands"] + results["n_infrared"])))


def is_suspected(results: Table) -> Bools:
    return np.array(["agn_suspected" in flags for flags in results["flags"]])


def _cell(offsets: Floats) -> str:
    known = offsets[np.isfinite(offsets)]
    return f"{np.median(known):+.2f} ± {nmad(known):.2f}" if len(known) else ""


def _nearby(data: Path) -> None:
    print_head("DustPedia", ["Settings", "L_dust", "Mass", "Dust mass", "SFR100", "χ² a band"])
    for name, changes in (("`default`", {}), ("`--no-dust-emission`", {"dust_emission": False})):
        results = dbviz.fit_catalog(dustpedia(data), ALONE.replace(**changes))
        cells = map(_cell, minus_cigale(results, data).values())
        print_row(name, *cells, f"{chi2_per_band(results):.2f}")


def _distant(data: Path) -> None:
    catalog = dbviz.read_catalog(data / CANDELS_JY, unit="Jy")
    theirs = Table.read(data / "reference/candels-z1-ages.csv")
    print_head("CANDELS", ["Settings", "Mass", "SFR100", "Mass-weighted age", "χ² a band"])
    for name, changes in (("`default`", {}), ("`--no-dust-emission`", {"dust_emission": False})):
        results = dbviz.fit_catalog(catalog, ALONE.replace(**changes))
        ours, known = rows_of(results, theirs), theirs.filled(np.nan)
        offsets = (
            ours["logmass"] - known["logmass_prospector_ir"],
            np.log10(ours["sfr100"].data) - known["logsfr100_prospector_ir"],
            np.log10(ours["mass_weighted_age"].data / known["age_prospector_ir"]),
        )
        print_row(name, *(_cell(np.array(own)) for own in offsets), f"{chi2_per_band(results):.2f}")


def _simulated(data: Path) -> None:
    print_head("Simulations", ["Set", "Mass", "SFR100", "t50"])
    for name in ("eagle", "tng"):
        for has_dust in (True, False):
            results, truth = others_light.fitted(data, name, ALONE.replace(dust_emission=has_dust))
            known = [n for n in ("logmass", "sfr100", "t50") if not np.ma.is_masked(truth[n])]
            title = f"`{name}`" + ", `--no-dust-emission`" * (not has_dust)
            print_row(title, *(score(results, truth, n) for n in known), *[""] * (3 - len(known)))


def _active(data: Path) -> None:
    heads = ["Galaxies", "Rows", "Median share", "Surely above 0.1", "Flagged without `--agn`"]
    print_head("AGN", heads)
    active, nearby = zfourge(data), dustpedia(data)
    is_infrared = active.column("ir_agn") == 1
    for catalog, groups in (
        (active, {"ZFOURGE, infrared AGN": is_infrared, "ZFOURGE, other AGN": ~is_infrared}),
        (nearby, {"DustPedia": np.ones(len(nearby), bool)}),
    ):
        without, found = (dbviz.fit_catalog(catalog, ALONE.replace(agn=n)) for n in (False, True))
        for name, rows in groups.items():
            print_row(
                name,
                rows.sum(),
                f"{np.nanmedian(found['agn_fraction'][rows]):.2f}",
                f"{np.mean(found['agn_fraction_lo'][rows] > 0.1):.0%}",
                f"{np.mean(is_suspected(without)[rows]):.0%}",
            )


def report(data: Path) -> None:
    for part in (_nearby, _distant, _simulated, _active):
        part(data)
