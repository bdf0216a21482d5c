import numpy as np
import pytest
from astropy import units

from engine.catalog.spectra.errors import SpectrumError
from engine.catalog.spectra.formats.pixels import edges_around
from engine.catalog.spectra.options import SpectrumOptions
from engine.catalog.spectra.resolution import resolution_in
from engine.catalog.spectra.units import evident_wavelength_unit, flux_unit_in, vacuum_aa
from tests.spectroscopy.files import FLAM, WAVE_AA, in_ujy


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("uJy", units.uJy),
        ("µJy", units.uJy),
        ("microJansky", units.uJy),
        ("mjy", units.mJy),
        ("MJy", units.MJy),
        ("10nJy", 10 * units.nJy),
        ("100 uJy", 100 * units.uJy),
        ("erg/s/cm2/Hz", units.erg / units.s / units.cm**2 / units.Hz),
        ("W/m2/um", units.W / units.m**2 / units.um),
        ("FLAM", FLAM),
        ("1E-17 erg/cm^2/s/Ang", 1e-17 * FLAM),
        ("1e-17erg/s/cm2/A", 1e-17 * FLAM),
        ("10**-17 erg/(s cm2 Angstrom)", 1e-17 * FLAM),
        ("10**(-20)*erg/s/cm**2/Angstrom", 1e-20 * FLAM),
        ("10^{-19} ergs s^{-1} cm^{-2} AA^{-1}", 1e-19 * FLAM),
        ("10⁻¹⁹ erg/s/cm²/Å", 1e-19 * FLAM),
        ("erg cm**(-2) s**(-1) angstrom**(-1)", FLAM),
    ],
)
def test_flux_units_agree_with_astropy(text, unit):
    assert flux_unit_in(text).ujy_at(WAVE_AA) == pytest.approx(in_ujy(1.0, unit, WAVE_AA))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "adu",
        "cgs",
        "abmag",
        "MJY",
        "MJy/sr",
        "erg/s/cm2",
        "10e-17 erg/s/cm2/A",
        "0 Jy",
        "1e-17",
    ],
)
def test_a_doubtful_flux_unit_is_none(text):
    assert flux_unit_in(text) is None


def test_air_to_vacuum_gives_the_published_lines():
    # Mg II, Ca II K, [O III], Hα and the calcium triplet, from NIST.
    air_aa = np.array([2795.528, 3933.663, 5006.843, 6562.80, 8542.09])
    assert vacuum_aa(air_aa) == pytest.approx(
        [2796.352, 3934.777, 5008.240, 6564.61, 8544.44], abs=0.006
    )
    assert vacuum_aa(np.array([1215.67])) == 1215.67


@pytest.mark.parametrize(
    ("ends", "unit"),
    [((0.6, 5.3), "um"), ((3800, 9200), "A"), ((380, 920), ""), ((2870, 5200), ""), ((3.6, 4), "")],
)
def test_a_wavelength_unit_is_inferred_only_if_unmistakable(ends, unit):
    assert evident_wavelength_unit(np.array(ends)) == unit


def test_each_form_of_resolution():
    def power(text, wavelength_aa=25_000.0):
        return resolution_in(text).power_at(np.array([wavelength_aa]))[0]

    assert power("1000") == power("R=1000") == 1000
    assert power("2.5A") == pytest.approx(10_000) == power("0.25 nm")
    assert power("G235M", 23_500.0) == pytest.approx(1000, rel=0.01)
    assert power("prism", 12_000.0) == pytest.approx(30, rel=0.03)
    assert power("1.3*prism") == pytest.approx(1.3 * power("prism"))
    assert power("g235m", 47_000.0) == pytest.approx(2000, rel=0.02)


@pytest.mark.parametrize(
    ("field", "value", "flag"),
    [
        ("resolution", "2.5", "--resolution"),
        ("resolution", "g999m", "--resolution"),
        ("resolution", "0*prism", "--resolution"),
        ("resolution", "nan", "--resolution"),
        ("flux_unit", "counts", "--spectrum-unit"),
        ("wavelength_unit", "Hz", "--wavelength-unit"),
        ("medium", "water", "--wavelength-medium"),
    ],
)
def test_options_are_checked_with_no_file(field, value, flag):
    with pytest.raises(SpectrumError, match=f"{flag} cannot be"):
        SpectrumOptions(**{field: value}).check()


def test_pixels_do_not_reach_across_a_gap():
    centres = np.array([1.0, 2, 3, 4, 5, 20, 40, 41, 42, 43, 44])
    assert edges_around(centres).tolist() == [list(centres - 0.5), list(centres + 0.5)]
