import numpy as np
import pytest
from astropy.io import fits
from sedpy.observate import load_filters

from engine.catalog.spectra.errors import SpectrumError
from engine.catalog.spectra.options import SpectrumOptions
from engine.catalog.spectra.read import is_spectrum, read_spectrum
from engine.catalog.spectra.resolution import DISPERSERS, Resolution
from tests.helpers import SHARED_DATA

pytestmark = pytest.mark.shared
SPECTRA = SHARED_DATA / "spectra"
VANDELS = "VANDELS_CDFS_017433.fits"
DESI = "desi-spectra-af558177.fits.gz"
SDSS = "spec-1678-53433-0425.fits.gz"
RUBIES = "rubies-uds31-v4_prism-clear_4233_154183.spec.fits.gz"


@pytest.mark.parametrize(
    ("name", "kind", "pixels", "power", "redshift"),
    [
        (VANDELS, "VIMOS (ESO)", 2154, 580, np.nan),
        (DESI, "DESI", 7781, 4300, 1.290),
        (SDSS, "SDSS", 3846, 2200, 0.0403),
        (RUBIES, "NIRSpec prism (DJA)", 473, 140, np.nan),
        ("static-test-driz-center-bkg_933.spec.fits", "NIRSpec prism (DJA)", 414, 135, np.nan),
        ("cosmos-20115/spectrum.spec", "FAST .spec", 145, 660, np.nan),
    ],
)
def test_each_archive_is_read_with_no_options(name, kind, pixels, power, redshift):
    spectrum = read_spectrum(SPECTRA / name)
    assert (spectrum.kind, len(spectrum.flux_ujy)) == (kind, pixels)
    assert np.median(spectrum.resolving_power) == pytest.approx(power, rel=0.05)
    assert spectrum.redshift == pytest.approx(redshift, abs=5e-4, nan_ok=True)
    assert is_spectrum(SPECTRA / name)


def test_sdss_agrees_with_its_own_synthetic_photometry():
    spectrum = read_spectrum(SPECTRA / SDSS)
    [r] = load_filters(["sdss_r0"])
    weights = np.interp(spectrum.wavelength_aa, r.wavelength, r.transmission, 0, 0)
    nanomaggies = fits.getdata(SPECTRA / SDSS, "SPECOBJ")["SPECTROFLUX"][0, 2]
    r_ujy = np.average(spectrum.flux_ujy, weights=weights)
    assert r_ujy == pytest.approx(3.631 * nanomaggies, rel=0.005)


def test_vandels_has_the_signal_to_noise_of_its_header_and_moves_to_vacuum():
    spectrum = read_spectrum(SPECTRA / VANDELS)
    header = fits.getheader(SPECTRA / VANDELS)
    assert np.median(spectrum.flux_ujy / spectrum.error_ujy) == pytest.approx(header["SNR"], 0.01)
    assert spectrum.wavelength_aa[0] - 10 * header["WAVELMIN"] == pytest.approx(1.34, abs=0.01)


def test_the_brightest_line_of_rubies_is_its_h_alpha():
    spectrum = read_spectrum(SPECTRA / RUBIES)
    peak = np.argmax(np.where(spectrum.is_good, spectrum.flux_ujy, 0))
    assert spectrum.wavelength_aa[peak] == pytest.approx(29_900, abs=150)


def test_the_mocks_need_only_their_resolution():
    paths = sorted((SHARED_DATA / "mocks/prism").glob("*.fits"))
    assert len(paths) == 40
    with pytest.raises(SpectrumError, match="--resolution"):
        read_spectrum(paths[0])
    for path in paths:
        spectrum = read_spectrum(path, SpectrumOptions("prism"))
        assert spectrum.flux_ujy.tolist() == pytest.approx(fits.getdata(path)["flux"].tolist())
        assert is_spectrum(path)


def test_no_catalog_or_curve_is_a_spectrum():
    folders = [SHARED_DATA / name for name in ("catalogs", "cases", "filters")]
    paths = [path for folder in folders for path in folder.rglob("*") if path.is_file()]
    assert len(paths) > 100
    assert list(filter(is_spectrum, paths)) == []


@pytest.mark.parametrize("disperser", DISPERSERS)
def test_the_thinned_curves_follow_the_originals(disperser):
    curve = fits.getdata(SHARED_DATA / f"for-assets/nirspec/jwst_nirspec_{disperser}_disp.fits")
    power = Resolution(disperser=disperser).power_at(1e4 * curve["WAVELENGTH"].astype(float))
    assert power == pytest.approx(curve["R"], rel=1.1e-3)
