import numpy as np
import pytest
from astropy import units
from astropy.table import Table

from engine.catalog.spectra.errors import SpectrumError
from engine.catalog.spectra.options import SpectrumOptions
from engine.catalog.spectra.read import is_spectrum, read_spectrum
from engine.catalog.spectra.units import vacuum_aa
from tests.spectroscopy import files
from tests.spectroscopy.files import COUNT, ERROR, FLAM, FLUX, WAVE_AA, in_ujy

TOLD = SpectrumOptions(resolution="500", flux_unit="uJy")
LOW_RESOLUTION = SpectrumOptions(resolution="500")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "spectrum"


def test_three_bare_columns_ask_for_each_thing_in_turn(path):
    files.text(path)
    for options, flag in [
        (SpectrumOptions(), "--spectrum-unit"),
        (SpectrumOptions(flux_unit="uJy"), "--resolution"),
        (SpectrumOptions("3000", "uJy"), "--wavelength-medium"),
    ]:
        with pytest.raises(SpectrumError, match=flag):
            read_spectrum(path, options)
    spectrum = read_spectrum(path, TOLD)
    assert spectrum.flux_ujy == pytest.approx(FLUX)
    assert spectrum.edges_aa == pytest.approx(np.stack([WAVE_AA - 1, WAVE_AA + 1]))
    assert len(spectrum.notes) == 3  # the order of the columns, the Å and the vacuum
    assert is_spectrum(path)
    with pytest.raises(SpectrumError, match="--wavelength-unit"):
        read_spectrum(files.text(path, "", (WAVE_AA / 10, FLUX, ERROR)), TOLD)


@pytest.mark.parametrize(
    ("header", "delimiter"),
    [
        ("# wave[nm] flux[1e-17 erg/s/cm2/A] err", " "),
        ("# Wavelength (nm)  Flux (10**-17 erg/(s cm2 Angstrom))  Error", " "),
        ("Wavelength (nm),Flux (1e-17 erg/s/cm2/A),Flux error (1e-17 erg/s/cm2/A)", ","),
        ("wave;flux;err\nnm;1e-17 erg/s/cm2/A;1e-17 erg/s/cm2/A", ";"),
        ("NGC 1275 2020\n# flux unit: 1e-17 erg/s/cm2/A\nwave_nm\tflam\terr_flam", "\t"),
        ("# wavelength in nm, flux in units of 1e-17 erg/s/cm2/A, error", " "),
        ("# Column 1: wavelength [nm]\n# Column 2: flux density [1e-17 erg/s/cm2/A]", "  "),
    ],
)
def test_units_in_a_header_or_a_comment(path, header, delimiter):
    files.text(path, header, (WAVE_AA / 10, FLUX, ERROR), delimiter)
    spectrum = read_spectrum(path, LOW_RESOLUTION)
    assert spectrum.wavelength_aa == pytest.approx(WAVE_AA)
    assert spectrum.flux_ujy == pytest.approx(in_ujy(FLUX, 1e-17 * FLAM, WAVE_AA))
    assert spectrum.error_ujy == pytest.approx(in_ujy(ERROR, 1e-17 * FLAM, WAVE_AA))
    assert is_spectrum(path)


@pytest.mark.parametrize(
    "header",
    [
        "# flux in uJy x 100",
        "# flux in uJy\n# scaled by 100",
        "# flux in uJy\n# flux in nJy",
        "# flux in uJy, error in nJy",
        "# flux in erg/s/cm2/A",
        "wave fnu err",
    ],
)
def test_a_doubtful_flux_unit_is_asked_for(path, header):
    with pytest.raises(SpectrumError, match="--spectrum-unit"):
        read_spectrum(files.text(path, header), LOW_RESOLUTION)


@pytest.mark.parametrize(
    ("header", "wavelength_aa"),
    [
        ("# air wavelengths", vacuum_aa(WAVE_AA)),
        ("wave_air flux err", vacuum_aa(WAVE_AA)),
        ("# Wavelength: Angstrom (vacuum), air mass 1.2", WAVE_AA),
        ("# wavelengths converted from air to vacuum", None),
        ("# wavelengths are not in vacuum", None),
    ],
)
def test_medium_and_resolution_in_comments(path, header, wavelength_aa):
    files.text(path, f"# R = 3000\n# flux in uJy\n{header}")
    if wavelength_aa is None:
        with pytest.raises(SpectrumError, match="--wavelength-medium"):
            read_spectrum(path)
    else:
        assert read_spectrum(path).wavelength_aa == pytest.approx(wavelength_aa)


@pytest.mark.parametrize("style", ["ascii.ecsv", "ascii.ipac"])
def test_tables_that_describe_their_columns(path, style):
    columns = {"wavelength": WAVE_AA * units.AA, "flux": FLUX * units.nJy, "ivar": ERROR**-2}
    Table(columns | {"valid": (np.arange(COUNT) != 4) * 1}).write(path, format=style)
    spectrum = read_spectrum(path, LOW_RESOLUTION)
    assert spectrum.error_ujy == pytest.approx(ERROR / 1000)
    assert np.flatnonzero(~spectrum.is_good).tolist() == [4]
    assert is_spectrum(path)


def test_decimal_commas_and_windows(path):
    content = files.text(path, "wave;flux;err", delimiter=";").read_text().replace(".", ",")
    path.write_text(content, encoding="utf-16", newline="\r\n")
    assert read_spectrum(path, TOLD).flux_ujy == pytest.approx(FLUX)


def test_bad_values_are_masked_and_falling_wavelengths_reversed(path):
    flux, error = FLUX.copy(), ERROR.copy()
    flux[[0, 1, 2]], error[[3, 4, 5]] = (np.nan, -99, -1), (0, -1, np.inf)
    spectrum = read_spectrum(files.text(path, "", (WAVE_AA[::-1], flux[::-1], error[::-1])), TOLD)
    assert np.flatnonzero(~spectrum.is_good).tolist() == [0, 1, 3, 4, 5]
    assert spectrum.flux_ujy[2:] == pytest.approx(flux[2:])


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("", (WAVE_AA, FLUX), "no errors"),
        ("# wave flux sky", (WAVE_AA, FLUX, ERROR), "no column of errors"),
        ("# the third column is ivar", (WAVE_AA, FLUX, ERROR), "speaks of 'ivar'"),
        ("x y z", (WAVE_AA, FLUX, ERROR), "Name every column"),
        ("", (WAVE_AA, FLUX, ERROR, ERROR), "4 columns"),
        ("wave flux fnu err", (WAVE_AA, FLUX, FLUX, ERROR), "more than one column of flux"),
        ("wave flux err[%]", (WAVE_AA, FLUX, ERROR), "same unit"),
        ("wave flux err mask", (WAVE_AA, FLUX, ERROR, 1 - files.flags(p1=1)), "good or to bad"),
        ("", (WAVE_AA, FLUX, 0 * ERROR), "no pixel to fit"),
        ("", (WAVE_AA // 4 * 4, FLUX, ERROR), "repeats the wavelength 6000"),
        ("", (np.roll(WAVE_AA, 9), FLUX, ERROR), "turn back to 6000, at pixel 10"),
        ("wave[um] flux err", (WAVE_AA, FLUX, ERROR), "right --wavelength-unit"),
        ("wave flux err\n5998 1", (WAVE_AA, FLUX, ERROR), "line 2"),
        ("wave flux err\n5998 oops 1", (WAVE_AA, FLUX, ERROR), "line 2.*not a number"),
    ],
)
def test_what_could_be_misread_is_refused(path, header, columns, message):
    with pytest.raises(SpectrumError, match=message):
        read_spectrum(files.text(path, header, columns), TOLD)


def test_a_last_number_cut_short_is_refused(path):
    files.text(path, "", (WAVE_AA, FLUX * 1e-18, ERROR * 1e-18))
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(SpectrumError, match="cut short"):
        read_spectrum(path, TOLD)


def test_fast_plus_plus_keeps_its_edges_and_picks_a_source(path):
    lower_aa = 20_000 + 40.0 * np.arange(COUNT)
    columns = (lower_aa, lower_aa + 30, FLUX, ERROR, 2 * FLUX, ERROR)
    files.text(path, "# wl_low wl_up F1 E1 F20115 E20115", columns)
    spectrum = read_spectrum(path, target="20115")
    assert spectrum.edges_aa == pytest.approx(np.stack(columns[:2]))
    assert spectrum.flux_ujy == pytest.approx(in_ujy(2 * FLUX, 1e-19 * FLAM, lower_aa + 15))
    assert spectrum.resolving_power == pytest.approx((lower_aa + 15) / 30)
    with pytest.raises(SpectrumError, match="IDs: 1, 20115"):
        read_spectrum(path, target="2")


def test_fast_is_binned_as_its_columns_say(path):
    rows = np.arange(COUNT)
    columns = (rows // 4, 20_000 + 10 * rows, (rows > 4) * 1, rows, np.ones(COUNT))
    spectrum = read_spectrum(files.text(path, "# bin wl tr F1 E1", columns))
    assert spectrum.is_good.tolist() == [False] + 9 * [True]
    assert spectrum.edges_aa[:, 1:3].T.tolist() == [[20_045, 20_075], [20_075, 20_115]]
    ujy = in_ujy(1.0, 1e-19 * FLAM, spectrum.wavelength_aa)
    assert (spectrum.flux_ujy / ujy)[1:3] == pytest.approx([6, 9.5])
    assert (spectrum.error_ujy / ujy)[1:3] == pytest.approx([3**-0.5, 0.5])


def test_only_binned_fast_files_stand_for_their_resolution_and_unit(path):
    with pytest.raises(SpectrumError, match="--resolution"):
        read_spectrum(files.text(path, "# wl F1 E1"))
    with pytest.raises(SpectrumError, match="--spectrum-unit"):
        read_spectrum(files.text(path, "# wl Flam Elam"))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", (WAVE_AA, FLUX)),
        ("# wavelength flux", (WAVE_AA, FLUX)),
        ("# lambda transmission error", (WAVE_AA, FLUX, ERROR)),
        ("", (np.arange(1, COUNT + 1), WAVE_AA, FLUX)),
        ("id z flux", (WAVE_AA, FLUX, ERROR)),
        ("id wave flux err", (WAVE_AA, WAVE_AA, FLUX, ERROR)),
        ("wave flux err", (WAVE_AA[:8], FLUX[:8], ERROR[:8])),
    ],
)
def test_curves_and_photometry_are_not_spectra(path, header, columns):
    assert not is_spectrum(files.text(path, header, columns))
