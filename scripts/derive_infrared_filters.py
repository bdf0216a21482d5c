"""Derive the bundled curves of WISE's W4, IRAS, Planck, SCUBA-2 and ALMA.

python scripts/derive_infrared_filters.py DOWNLOAD_FOLDER
"""

from pathlib import Path

import numpy as np
from derive_assets import eazy_curves, read_curve, thinned
from scipy.optimize import least_squares
from sources import CERIDWEN, EAZY_WITH_FILTERS, IRAGNSEP, fetch_sources

from engine.arrays import Floats, running_integral
from engine.bundled import ASSETS
from engine.catalog.bands.filters import Filter, per_photon
from engine.catalog.bands.narrow_bands import ALMA_CONTINUUM_GHZ, top_hat
from engine.constants import LIGHT_SPEED_AA_S

FAINTEST_WING = 1e-3  # of a curve's peak
CURVE_POINTS = 150
W4_STRETCH = 1.033  # of the laboratory's wavelengths (Brown, Jarrett & Cluver 2014)
# By GHz, the colour correction for Fν ∝ ν^α as the coefficients of 1, α and α². They are those
# of fastcc (M. Peel), for Planck's release of 2013.
PLANCK_CORRECTIONS = {
    857: (1.0015814, -0.00154559, -0.00421434),
    545: (0.9852726, -0.01683206, -0.00393032),
    353: (0.9834889, -0.01869916, -0.0031923),
    217: (0.9843917, -0.01793987, -0.00345606),
    143: (1.0115104, 0.00670483, -0.00465519),
    100: (0.9957806, -0.0079764, -0.00431805),
}


def resampled(name: str, points: Floats) -> Filter:
    """Average rows of Å and response over even steps of ln λ, leaving out the far wings."""
    wavelength_aa, response = points[np.argsort(points[:, 0])].T
    bright = np.flatnonzero(response > FAINTEST_WING * response.max())
    ends_aa = wavelength_aa[np.clip(bright[[0, -1]] + [-1, 1], 0, len(points) - 1)]
    fine_aa = np.geomspace(ends_aa[0], ends_aa[1], 200 * CURVE_POINTS + 1)
    area = running_integral(np.interp(fine_aa, wavelength_aa, response), np.log(fine_aa))
    means = np.maximum(np.diff(area[::200]), 0)
    return Filter(name, np.r_[ends_aa[0], fine_aa[100::200], ends_aa[1]], np.r_[0, means, 0])


def planck_edges_ghz(nominal_ghz: float, coefficients: tuple[float, ...]) -> Floats:
    """Find the edges of the flat response that has a band's published colour corrections."""
    slopes = np.arange(-2, 5)  # from synchrotron light to cold dust
    published = np.polynomial.polynomial.polyval(slopes, coefficients)

    def misses(edges: Floats) -> Floats:
        """Return the errors of the corrections, for edges in units of the nominal frequency."""
        frequency = np.linspace(edges[0], edges[1], 2001)
        signals = np.trapezoid(frequency ** slopes[:, None])
        return np.trapezoid(1 / frequency) / signals - published

    return nominal_ghz * least_squares(misses, [0.85, 1.15]).x


def write_curve(curve: Filter, credit: str) -> None:
    np.savetxt(
        ASSETS / "filters" / f"{curve.name}.par",
        np.column_stack([curve.wavelength_aa, curve.transmission / curve.transmission.max()]),
        fmt=["%.0f", "%.4g"],
        header=f"{credit}\nwavelength_aa transmission",
    )


def derive_w4(folder: Path) -> None:
    """Write W4's curve as it was found to be in flight. It is per photon already."""
    points = thinned(read_curve(CERIDWEN, folder, "ceridwen/data/filters/wise_w4.par"))
    credit = "Thinned from wise_w4.par of ceridwen 1.0.13 (MIT), with wavelengths 3.3% longer."
    write_curve(Filter("wise_w4", points[:, 0] * W4_STRETCH, points[:, 1]), credit)


def derive_iras_and_scuba2(folder: Path) -> None:
    """Write the curves that are published per unit of energy, turned to per photon."""
    how = "resampled and divided by wavelength"
    for um in (12, 25, 60, 100):
        points = read_curve(IRAGNSEP, folder, f"iragnsep/Filters/IRAS{um}Filter.csv")
        curve = per_photon(resampled(f"iras_{um}", points))
        write_curve(curve, f"From IRAS{um}Filter.csv of iragnsep 7.3.2 (MIT), {how}.")
    curves = eazy_curves(folder)
    for um in (450, 850):
        curve = per_photon(resampled(f"jcmt_scuba2_{um}", curves[f"scuba2/{um}"]))
        write_curve(curve, f"From scuba2/{um} in FILTER.RES.latest of eazy 0.5.2 (MIT), {how}.")


def derive_planck() -> None:
    """Write each of Planck's bands as a response that is flat per unit of energy."""
    for ghz, coefficients in PLANCK_CORRECTIONS.items():
        low_ghz, high_ghz = planck_edges_ghz(ghz, coefficients)
        inside_aa = LIGHT_SPEED_AA_S / 1e9 / np.geomspace(high_ghz, low_ghz, 41)
        wavelength_aa = np.r_[inside_aa[0] * 0.9999, inside_aa, inside_aa[-1] * 1.0001]
        flat = Filter(f"planck_hfi_{ghz}", wavelength_aa, np.r_[0, np.ones(len(inside_aa)), 0])
        credit = f"A top-hat from {low_ghz:.1f} to {high_ghz:.1f} GHz, divided by wavelength."
        write_curve(per_photon(flat), credit)


def derive_alma() -> None:
    """Write a narrow band for each of ALMA's receivers."""
    for band, ghz in ALMA_CONTINUUM_GHZ.items():
        credit = f"A top-hat at the band's standard continuum frequency, {ghz:g} GHz."
        write_curve(Filter(f"alma_band{band}", *top_hat(f"alma_{ghz:g}GHz")), credit)


def main() -> None:
    folder = fetch_sources(__doc__, CERIDWEN, EAZY_WITH_FILTERS, IRAGNSEP)
    derive_w4(folder)
    derive_iras_and_scuba2(folder)
    derive_planck()
    derive_alma()


if __name__ == "__main__":
    main()
