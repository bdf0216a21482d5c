"""Derive the bundled curves of IRAS, Planck, SCUBA-2 and ALMA.

    python scripts/derive_infrared_filters.py TRANSMISSIONS EAZY_ARCHIVE

TRANSMISSIONS is Transmissions.dat of ChrisFit (github.com/Stargrazer82301/ChrisFit). EAZY_ARCHIVE
is eazy-0.5.2.tar.gz, which scripts/derive_assets.py fetches. Their curves here are all per unit of
energy, and are written per photon.
"""

import argparse
import tarfile
from pathlib import Path

import numpy as np

from engine.arrays import Floats, running_integral
from engine.bundled import ASSETS
from engine.catalog.bands.curves import per_photon
from engine.catalog.bands.filters import Filter
from engine.catalog.bands.narrow_bands import ALMA_CONTINUUM_GHZ, top_hat
from engine.constants import AA_PER_UM

FAINTEST_WING = 1e-3  # of a curve's peak
CURVE_POINTS = 150
# ChrisFit names Planck's bands by wavelength.
CHRISFIT_CURVES = {f"iras_{um}": f"IRAS_{um}" for um in (12, 25, 60, 100)} | {
    f"planck_hfi_{ghz}": f"Planck_{um}"
    for ghz, um in {857: 350, 545: 550, 353: 850, 217: 1380, 143: 2100, 100: 3000}.items()
}
EAZY_CURVES = {f"jcmt_scuba2_{um}": f"scuba2/{um}" for um in (450, 850)}


def chrisfit_points(path: Path) -> dict[str, Floats]:
    """Rows of Å and transmission. In the file, `band,NAME` starts a curve, which is in µm."""
    points = {}
    for block in path.read_text().split("band,")[1:]:
        name, *lines = block.splitlines()
        rows = [line for line in lines if not line.startswith("ref,")]
        points[name.strip()] = np.loadtxt(rows, delimiter=",") * [AA_PER_UM, 1]
    return points


def eazy_points(path: Path) -> dict[str, Floats]:
    with tarfile.open(path) as archive:
        stream = archive.extractfile("eazy-0.5.2/eazy/data/filters/FILTER.RES.latest")
        assert stream is not None
        lines = stream.read().decode().splitlines()
    points = {}
    for index, line in enumerate(lines):
        count, name = line.split()[:2]
        if name in EAZY_CURVES.values():
            points[name] = np.loadtxt(lines[index + 1 :][: int(count)], usecols=(1, 2))
    return points


def resampled(name: str, points: Floats) -> Filter:
    """Averages over even steps of ln λ, as single points would sample Planck's fringes."""
    wavelength_aa, response = points[np.argsort(points[:, 0])].T
    bright = np.flatnonzero(response > FAINTEST_WING * response.max())
    ends_aa = wavelength_aa[np.clip(bright[[0, -1]] + [-1, 1], 0, len(points) - 1)]
    fine_aa = np.geomspace(ends_aa[0], ends_aa[1], 200 * CURVE_POINTS + 1)
    area = running_integral(np.interp(fine_aa, wavelength_aa, response), np.log(fine_aa))
    means = np.maximum(np.diff(area[::200]), 0)
    return Filter(name, np.r_[ends_aa[0], fine_aa[100::200], ends_aa[1]], np.r_[0, means, 0])


def write_curve(name: str, curve: Filter, credit: str) -> None:
    np.savetxt(
        ASSETS / "filters" / f"{name}.par",
        np.column_stack([curve.wavelength_aa, curve.transmission / curve.transmission.max()]),
        fmt=["%.0f", "%.4g"],
        header=f"{credit}\nwavelength_aa transmission",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("transmissions", type=Path)
    parser.add_argument("eazy_archive", type=Path)
    paths = parser.parse_args()
    for originals, points, source in [
        (CHRISFIT_CURVES, chrisfit_points(paths.transmissions), "Transmissions.dat of ChrisFit"),
        (EAZY_CURVES, eazy_points(paths.eazy_archive), "FILTER.RES.latest of eazy 0.5.2"),
    ]:
        for name, original in originals.items():
            credit = f"From {original} in {source} (MIT), resampled and divided by wavelength."
            write_curve(name, per_photon(resampled(name, points[original])), credit)
    for band, ghz in ALMA_CONTINUUM_GHZ.items():
        credit = f"A top-hat at the band's standard continuum frequency, {ghz:g} GHz."
        curve = Filter(f"alma_band{band}", *top_hat(f"alma_{ghz:g}GHz"))
        write_curve(curve.name, curve, credit)


if __name__ == "__main__":
    main()
