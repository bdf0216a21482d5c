import numpy as np
import pytest
from astropy import units
from astropy.io import fits

from engine.catalog.spectra.errors import SpectrumError
from engine.catalog.spectra.options import SpectrumOptions
from engine.catalog.spectra.read import is_spectrum, read_spectrum
from engine.catalog.spectra.units import vacuum_aa
from tests.spectroscopy import files
from tests.spectroscopy.files import DESI_ID, ERROR, FLAM, FLUX, WAVE_AA, WAVE_UM, in_ujy


@pytest.fixture
def path(tmp_path):
    return tmp_path / "spectrum"


def bad_pixels(spectrum):
    return np.flatnonzero(~spectrum.is_good).tolist()


def test_x1d(path):
    spectrum = read_spectrum(files.x1d(path), target="ignored")
    assert (spectrum.name, spectrum.kind) == ("spectrum", "NIRSpec G395M (x1d)")
    assert spectrum.wavelength_aa == pytest.approx(WAVE_UM * 1e4)
    assert spectrum.flux_ujy == pytest.approx(FLUX)
    assert spectrum.error_ujy == pytest.approx(ERROR)
    assert bad_pixels(spectrum) == [3]
    assert spectrum.resolving_power == pytest.approx(1000 * WAVE_UM / 3.95, rel=0.01)
    assert np.isnan(spectrum.redshift)


def test_x1d_of_several_sources(path):
    files.x1d(path, files.extraction(7), files.extraction(8, factor=2))
    for target in ("8", "008", "1345_8"):
        assert read_spectrum(path, target=target).flux_ujy == pytest.approx(2 * FLUX)
    for target in ("", "1"):
        with pytest.raises(SpectrumError, match="one of these IDs: 7, 8"):
            read_spectrum(path, target=target)
    files.x1d(path, files.extraction(7), files.extraction(7))
    with pytest.raises(SpectrumError, match="2 spectra of 7, such as exposures"):
        read_spectrum(path, target="7")


def test_x1d_with_a_padded_row_for_each_source(path):
    padded = np.where(np.arange(files.COUNT) < 30, WAVE_UM, np.nan)
    rows = files.table(
        "EXTRACT1D",
        SOURCE_ID=[11, 12],
        N_ALONGDISP=[files.COUNT, 30],
        WAVELENGTH=([WAVE_UM, padded], "um"),
        FLUX=([FLUX, 2 * FLUX], "Jy"),
        FLUX_ERROR=([ERROR, ERROR], "Jy"),
        DQ=[files.flags(), files.flags(p1=1)],
    )
    spectrum = read_spectrum(files.x1d(path, rows), target="12")
    assert spectrum.flux_ujy == pytest.approx(2e6 * FLUX[:30])
    assert bad_pixels(spectrum) == [1]


@pytest.mark.parametrize("flux", [(0 * FLUX, "Jy"), (FLUX, "MJy/sr")])
def test_surface_brightness_is_refused(path, flux):
    with pytest.raises(SpectrumError, match="only surface brightness"):
        read_spectrum(files.x1d(path, files.extraction(FLUX=flux)))


def test_dja_takes_the_unit_of_the_column_and_not_of_the_image(path):
    spectrum = read_spectrum(files.dja(path))
    assert spectrum.kind == "NIRSpec prism (DJA)"
    assert spectrum.flux_ujy == pytest.approx(FLUX)


def test_sdss(path):
    spectrum = read_spectrum(files.sdss(path))
    wavelength_aa = 10 ** (3.7 + 1e-4 * np.arange(files.COUNT))
    assert spectrum.wavelength_aa == pytest.approx(wavelength_aa)
    assert spectrum.flux_ujy == pytest.approx(in_ujy(FLUX, 1e-17 * FLAM, wavelength_aa))
    assert (spectrum.flux_ujy / spectrum.error_ujy)[1:] == pytest.approx((FLUX / ERROR)[1:])
    assert bad_pixels(spectrum) == [0, 5]
    # One pixel is 69.03 km/s.
    assert spectrum.resolving_power == pytest.approx(299_792 / (2.3548 * 69.03), rel=1e-4)


@pytest.mark.parametrize(
    ("summary", "is_kept"),
    [
        ({}, True),
        ({"ZWARNING": 16, "Z_NOQSO": 0.0}, True),
        ({"ZWARNING": 4}, False),
        ({"CLASS": b"STAR"}, False),
        ({"Z_NOQSO": 0.55}, False),
    ],
)
def test_sdss_redshift_is_kept_only_if_trusted(path, summary, is_kept):
    spectrum = read_spectrum(files.sdss(path, **summary))
    assert spectrum.redshift == pytest.approx(0.1 if is_kept else np.nan, nan_ok=True)
    assert bool(spectrum.notes) is not is_kept


def test_desi_joins_its_arms_by_inverse_variance(path):
    spectrum = read_spectrum(files.desi(path))
    wavelength_aa = 5000 + 0.8 * np.arange(100)
    assert spectrum.wavelength_aa == pytest.approx(wavelength_aa)
    ujy = in_ujy(1.0, 1e-17 * FLAM, wavelength_aa)
    pixels = [0, 31, 32, 50, 65, 99]  # 32 is masked in R alone
    assert (spectrum.flux_ujy / ujy)[pixels] == pytest.approx([1, 5 / 3, 1, 2, 13 / 5, 3])
    assert (spectrum.error_ujy / ujy)[pixels] ** -2 == pytest.approx([1, 3, 1, 2, 5, 3])
    assert bad_pixels(spectrum) == [2]
    assert spectrum.resolving_power == pytest.approx(wavelength_aa / (2.3548 * 0.72), rel=1e-4)


@pytest.mark.parametrize("compress_mask", [False, True])
def test_desi_picks_a_target(path, compress_mask):
    files.desi(path, (DESI_ID, DESI_ID + 1, DESI_ID + 2), compress_mask)
    first, second, third = (read_spectrum(path, target=str(DESI_ID + n)) for n in range(3))
    assert second.flux_ujy[10] == pytest.approx(2 * first.flux_ujy[10])
    assert bad_pixels(second) == [2]
    assert (first.redshift, second.redshift) == pytest.approx((0.5, 0.6))
    assert np.isnan(third.redshift)
    with pytest.raises(SpectrumError, match=f"3 spectra.*{DESI_ID}"):
        read_spectrum(path)


@pytest.mark.parametrize(
    ("ucd", "wavelength_aa"), [("em.wl;obs.atmos", vacuum_aa(WAVE_AA)), ("em.wl", WAVE_AA)]
)
def test_eso(path, ucd, wavelength_aa):
    spectrum = read_spectrum(files.eso(path, ucd))
    assert spectrum.kind == "XSHOOTER (ESO)"
    assert spectrum.wavelength_aa == pytest.approx(wavelength_aa)
    assert spectrum.edges_aa.mean(axis=0) == pytest.approx(wavelength_aa)
    assert spectrum.flux_ujy == pytest.approx(in_ujy(FLUX, 1e-16 * FLAM, wavelength_aa))
    assert bad_pixels(spectrum) == [7]
    assert set(spectrum.resolving_power) == {5400}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ucd": ""}, "--wavelength-medium"),
        ({"unit": "adu"}, "'adu'.*--spectrum-unit"),
        ({"SPEC_RES": 0}, "--resolution"),
        ({"CONTNORM": True}, "continuum"),
    ],
)
def test_eso_asks_for_what_it_lacks(path, changes, message):
    with pytest.raises(SpectrumError, match=message):
        read_spectrum(files.eso(path, **changes))


def test_the_user_overrules_the_file(path):
    spectrum = read_spectrum(files.eso(path), SpectrumOptions("2A", "nJy", "A", "vacuum"))
    assert spectrum.wavelength_aa == pytest.approx(WAVE_AA / 10)
    assert spectrum.flux_ujy == pytest.approx(FLUX / 1000)
    assert spectrum.resolving_power == pytest.approx(WAVE_AA / 20)
    assert sum("overrules" in note for note in spectrum.notes) == 4


@pytest.mark.parametrize(
    "errors",
    [
        {"err": (ERROR * 1000, "uJy")},
        {"FLUX_IVAR": ERROR**-2},
        {"ivar": (ERROR**-2, "mJy-2")},
        {"variance": (ERROR**2 * 1e6, "uJy2")},
    ],
)
def test_any_table_with_errors_in_any_form(path, errors):
    hdu = files.table(Lambda=(WAVE_AA, "Angstrom"), Flux=(FLUX, "mJy"), **errors)
    spectrum = read_spectrum(files.write(path, hdu, SPEC_RES=3000, VACUUM=False))
    assert spectrum.error_ujy == pytest.approx((ERROR * units.mJy).to_value("uJy"))
    assert spectrum.wavelength_aa == pytest.approx(vacuum_aa(WAVE_AA))
    assert is_spectrum(path)


def test_a_grating_of_another_instrument_is_not_taken_for_nirspec(path):
    hdu = files.table(wave=(WAVE_AA, "Angstrom"), flux=(FLUX, "uJy"), err=ERROR)
    with pytest.raises(SpectrumError, match="does not state its resolution"):
        read_spectrum(files.write(path, hdu, GRATING="G140M", INSTRUME="STIS"))


def test_an_image_is_refused(path):
    with pytest.raises(SpectrumError, match="no table"):
        read_spectrum(files.write(path, fits.ImageHDU(np.ones((4, 4)))))
    assert not is_spectrum(path)
