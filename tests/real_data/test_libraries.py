"""The original BC03 files, and the real FSPS package."""

import shutil
import subprocess
import tarfile

import numpy as np
import pytest
from astropy.table import Table
from sedpy.observate import Filter

import dbviz
from engine.emission import fsps_library
from engine.emission.library import bundled_library
from engine.emission.remnants import remnant_fraction
from engine.settings.libraries import library_of
from engine.settings.settings import Settings
from tests.helpers import SHARED_DATA, dbviz_command

pytestmark = pytest.mark.shared
BC03 = SHARED_DATA / "bc03"


def at_ages(library, values, log_age_yr):
    return np.interp(log_age_yr, np.log10(library.age_gyr[1:]) + 9, values[1:])


@pytest.mark.parametrize(
    ("table", "imf", "mass_column", "has_remnants"),
    [
        ("bc2003_lr_m42_chab_ssp.4color", "chabrier", 6, True),
        ("bc2003_lr_m42_salp_ssp.4color", "salpeter", 6, True),
        ("2016/bc2003_lr_BaSeL_m42_chab_ssp.4color", "chabrier", 5, False),
    ],
)
def test_ised_files_match_their_own_tables(table, imf, mass_column, has_remnants):
    expected = np.loadtxt(BC03 / table)
    library = library_of(Settings.preset("paper", library=(BC03 / table).parent, imf=imf))
    row = library.metallicities.index(0.004)
    assert library.has_remnants == has_remnants
    surviving = at_ages(library, library.surviving_fraction[row], expected[:, 0])
    np.testing.assert_allclose(surviving, expected[:, mass_column], atol=1e-3)
    # The bolometric magnitude needs no filter curve. BC03's Sun has 4.75.
    erg_s = library.lnu_erg_s_hz[row] @ -np.diff(2.99792458e18 / library.edges_aa)
    bolometric_mag = at_ages(library, 4.75 - 2.5 * np.log10(erg_s / 3.826e33), expected[:, 0])
    assert np.median(np.abs(bolometric_mag - expected[:, 1])) < 0.005
    # From 0.1 to 3 Gyr the files' own spectra fall up to 0.09 mag short of that column, so it sets
    # only the scale. Every age is checked in V, where our curve and Vega differ by a constant.
    flambda = library.lnu_erg_s_hz[row] / library.wavelength_aa**2
    v_mag = at_ages(
        library, Filter("bessell_V").ab_mag(library.wavelength_aa, flambda), expected[:, 0]
    )
    assert np.ptp(v_mag - expected[:, 3]) < 0.02


@pytest.mark.parametrize("metallicity", ["0.0004", "0.004", "0.02", "0.05"])
def test_remnants_worked_out_from_the_imf_match_bc03s_table(metallicity):
    table = Table.read(SHARED_DATA / "reference/bc03-chabrier-surviving-mass.csv")
    living, whole = (table[f"{kind}_Z{metallicity}"].data for kind in ("living", "with_remnants"))
    error_dex = np.abs(np.log10((living + remnant_fraction(living, "chabrier")) / whole))
    assert error_dex.max() < 0.015
    assert error_dex[table["log_age"] > 7].max() < 0.01


def test_ionising_photons_match_bc03s_table():
    expected = np.loadtxt(BC03 / "bc2003_lr_m42_chab_ssp.3color")
    expected = expected[expected[:, 0] < 7.3]
    library = library_of(Settings(library=BC03))
    assert len(library.metallicities) == 6
    found = at_ages(library, np.log10(library.ionising_photons_s[2]), expected[:, 0])
    np.testing.assert_allclose(found, expected[:, 5], atol=0.03)


def test_salpeter_masses_are_larger_by_the_known_factor(tmp_path):
    masses = {}
    for imf in ("chabrier", "salpeter"):
        flags = ["--library", BC03, "--imf", imf, "--families", "linexp", "--max-components", 1]
        flags += ["--metallicity", 0.004] if imf == "chabrier" else []
        run = dbviz_command("fit", "demo:mock", *flags, "-o", tmp_path / "o.fits")
        assert run.status == 0
        table = Table.read(tmp_path / "o.fits")
        assert f"{imf.title()} IMF; surviving mass with remnants" in table.meta["LIBRARY"]
        masses[imf] = table["logmass"].data
    assert "Z is 0.004" in run.err
    assert np.median(masses["salpeter"] - masses["chabrier"]) == pytest.approx(0.24, abs=0.04)


@pytest.fixture(scope="module")
def unpacked_home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sps")
    with tarfile.open(SHARED_DATA / "fsps/sps_home_test.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    yield folder / "sps_home_test"
    shutil.rmtree(folder)


@pytest.fixture
def sps_home(unpacked_home, monkeypatch):
    monkeypatch.setenv("SPS_HOME", str(unpacked_home))
    fsps_library._library.cache_clear()
    return unpacked_home


@pytest.mark.usefixtures("sps_home")
def test_fsps_has_the_luminosities_and_masses_of_real_stars():
    """Blackbodies stand in for the spectra in this data set, so colours are not checked."""
    kroupa, salpeter = (
        library_of(Settings(library="fsps", imf=imf, remnants=False))
        for imf in ("auto", "salpeter")
    )
    log_age_yr = np.array([7, 8, 9, 9.7])

    def bolometric(library):
        per_log_wavelength = library.lnu_erg_s_hz[4] / library.wavelength_aa
        return at_ages(
            library, np.log10(per_log_wavelength @ np.diff(np.log(library.edges_aa))), log_age_yr
        )

    def surviving(library):
        return at_ages(library, library.surviving_fraction[4], log_age_yr)

    np.testing.assert_allclose(bolometric(kroupa), bolometric(bundled_library()), atol=0.15)
    np.testing.assert_allclose(surviving(kroupa), surviving(bundled_library()), atol=0.04)
    np.testing.assert_allclose(
        at_ages(kroupa, kroupa.remnant_fraction[4], log_age_yr),
        at_ages(bundled_library(), bundled_library().remnant_fraction[4], log_age_yr),
        atol=0.02,
    )
    assert np.all(surviving(salpeter) > surviving(kroupa))
    assert np.all(bolometric(salpeter) < bolometric(kroupa) - 0.1)
    assert dbviz.fit(dbviz.read_catalog("demo:mock")[0], Settings(library="fsps")).status == "ok"


def test_fsps_is_cached_by_content(sps_home, monkeypatch):
    first = library_of(Settings(library="fsps"))
    fsps_library._library.cache_clear()
    monkeypatch.setattr(
        subprocess, "run", lambda *_, **__: subprocess.CompletedProcess([], 1, b"ran")
    )
    changed = next((sps_home / "data").iterdir())
    changed.touch()
    assert library_of(Settings(library="fsps")) == first
    fsps_library._library.cache_clear()
    content = changed.read_bytes()
    try:
        changed.write_bytes(content + b"\n")
        with pytest.raises(dbviz.InputError, match='"ran"'):
            library_of(Settings(library="fsps"))
    finally:
        changed.write_bytes(content)


def test_an_incomplete_sps_home_is_a_message_and_not_the_end(sps_home, tmp_path):
    gone = sorted((sps_home / "ISOCHRONES/MIST").glob("isoc*"))[0]
    shutil.move(gone, tmp_path / "kept")
    try:
        run = dbviz_command("doctor")
    finally:
        shutil.move(tmp_path / "kept", gone)
    assert run.status == 2
    assert "PROBLEM  FSPS: FSPS stopped" in run.out
    assert "incomplete" in run.out
