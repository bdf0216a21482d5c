"""Spectra fitted with photometry, and alone."""

import math
import shutil
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from astropy.table import Table
from scipy import ndimage, stats

import dbviz
from engine.catalog.parse import parse_table
from engine.catalog.spectra.errors import SpectrumError
from engine.catalog.spectra.observed import ObservedSpectrum
from engine.catalog.spectra.source import SpectrumFile, SpectrumFolder
from engine.emission.library import bundled_library, interpolation_weights
from engine.fit.galaxy import fit_galaxy
from engine.observed_spectra.fine_library import fine_pixels, fine_spectra, pixels_per_bin
from engine.observed_spectra.pixels import binned
from engine.observed_spectra.prepared import prepare
from engine.posterior import sampling
from engine.posterior.galaxy_model import GalaxyModel
from engine.posterior.pixel_tables import pixel_tables
from engine.posterior.spectrum_fit import spectrum_fit
from engine.posterior.tables import tables_for
from engine.progress import unwatched
from engine.results.read import stored_results
from engine.settings.photometry import select_photometry
from engine.settings.settings import Settings, cosmology_of
from engine.smc.sampler import Effort
from tests.helpers import ROOT, dbviz_command

PRISM = ROOT / "tests/data/prism"
HOW = {"unit": "uJy", "spectrum_column": "spectrum", "resolution": "prism"}
FLAGS = ("--unit", "uJy", "--spectrum-column", "spectrum", "--resolution", "prism")
LIVING = Settings(remnants=False, best_fit=False)
KM_S = 1 / 299_792.458


@cache
def prism():
    return dbviz.read_catalog(PRISM / "galaxies.csv", **HOW)


@cache
def usual_row():
    return dbviz.fit(prism()[1], LIVING).as_row()


def with_changed(galaxy, **changes):
    content = replace(galaxy.spectrum.read(), **changes)
    return replace(galaxy, spectrum=replace(galaxy.spectrum, content=content))


def width(row, name):
    return row[f"{name}_hi"] - row[f"{name}_lo"]


def old_galaxy(sigma_km_s, line_erg_s_cm2=0.0, redshift=0.1):
    """With no photometry. It is blurred by SciPy, as MILES is resolved and then by `sigma_km_s`."""
    library, place = bundled_library(), np.arange(math.log(3900), math.log(6900), 1e-4)
    by_age = interpolation_weights(np.array([6.0]), library.age_gyr)[0]
    lnu = np.interp(place, fine_pixels()[0], by_age @ fine_spectra(library, 0.02))
    ujy = ndimage.gaussian_filter1d(lnu, sigma_km_s * KM_S / 1e-4) * 1e11
    ujy *= cosmology_of(LIVING).ujy_per_luminosity(redshift)
    rest_aa, observed_aa = np.exp(place), np.exp(place) * (1 + redshift)
    flambda = line_erg_s_cm2 * stats.norm.pdf(observed_aa, 6564.6 * (1 + redshift), 3.5)
    ujy += flambda * observed_aa**2 / 2.99792458e18 * 1e29
    error_ujy = np.full(len(ujy), np.median(ujy) / 30)
    ujy += error_ujy * np.random.default_rng(0).standard_normal(len(ujy))
    edges_aa = np.outer(np.exp([-5e-5, 5e-5]), observed_aa)
    arrays = (observed_aa, edges_aa, ujy, error_ujy, ujy > 0, rest_aa / 2.5)
    file = SpectrumFile("old", SpectrumFolder(PRISM), content=ObservedSpectrum("old", "", *arrays))
    nothing = np.zeros(0)
    return replace(
        prism()[0],
        redshift=redshift,
        bands=(),
        flux_ujy=nothing,
        error_ujy=nothing,
        is_limit=nothing > 0,
        spectrum=file,
    )


def test_fine_pixels_add_up_to_the_librarys_bins():
    library, counts = bundled_library(), pixels_per_bin()
    means = np.add.reduceat(fine_spectra(library, 0.008), counts.cumsum() - counts, axis=1) / counts
    is_lit = library.wavelength_aa > 1500
    np.testing.assert_allclose(means[:, is_lit], library.lnu_erg_s_hz[3][:, is_lit], rtol=2e-3)


def test_binning_keeps_the_flux_and_the_information():
    spectrum = old_galaxy(100).spectrum.read()
    pixels = binned(spectrum, 1e-3)
    assert len(pixels) == pytest.approx(len(spectrum.flux_ujy) / 10, rel=0.02)
    assert np.sum(pixels.error_ujy**-2) == pytest.approx(np.sum(spectrum.error_ujy**-2))
    assert np.average(pixels.flux_ujy, weights=pixels.error_ujy**-2) == pytest.approx(
        spectrum.flux_ujy.mean()
    )
    profile = pixels.line_profiles(np.log([6000.0]), 1.0, 1e-3)[:, 0]
    assert np.trapezoid(profile, pixels.centre) == pytest.approx(1, rel=0.01)


def test_a_spectrum_narrows_the_intervals_about_the_truth():
    truth, row = Table.read(PRISM / "truth.csv")[1], usual_row()
    alone = dbviz.fit(prism()[1], LIVING.replace(use_spectrum=False)).as_row()
    assert (row["z_from"], row["flags"], alone["n_pixels"]) == ("spectrum", "", 0)
    assert row["logmass"] == pytest.approx(truth["logmass"], abs=0.1)
    # One galaxy's Av need not narrow. tests/real_data holds each quantity to it, over 40 galaxies.
    names = ("logmass", "sfr10", "sfr100", "t50", "av")
    assert stats.gmean([width(row, name) / width(alone, name) for name in names]) < 0.85
    assert (row["line_blends"], math.isnan(row["sigma"])) == ("halpha+nii", True)


@pytest.mark.parametrize("has_agn", [False, True])
def test_the_samplers_chi2_is_that_of_plain_algebra(has_agn):
    """With the lines' freedom as a covariance, and the calibration that the fit shows."""
    galaxy, settings = prism()[1], LIVING.replace(agn=has_agn)
    spectrum = prepare(galaxy.spectrum.read(), galaxy, settings, unwatched)
    tables = tables_for(galaxy.bands, settings, galaxy.redshift)
    pixels = pixel_tables(spectrum, tables.stars[0], settings)
    facts = (galaxy, select_photometry(galaxy, settings), settings, tables)
    joint, photometric = GalaxyModel(*facts, pixels), GalaxyModel(*facts)
    best, lane = np.divmod(joint.initial.log2_likelihood.argmax(), 16)
    draws = joint.initial.draws[best : best + 1]
    one = joint.predict(draws).samples.taken(slice(lane, lane + 1))
    to_ujy = cosmology_of(settings).ujy_per_luminosity(galaxy.redshift)
    calibration = spectrum_fit(spectrum, pixels, one, to_ujy).calibration[1]
    model_ujy = one.lnu_erg_s_hz(pixels.with_lines)[:, 0] * to_ujy * calibration
    left = (spectrum.pixels.flux_ujy - model_ujy) * spectrum.is_used / spectrum.error_ujy
    freedom = pixels.line_freedom
    expected = left @ np.linalg.solve(np.eye(len(left)) + freedom @ freedom.T, left)
    of_pixels = joint.log2_likelihood(draws) - photometric.log2_likelihood(draws)
    assert -2 * math.log(2) * of_pixels[0, lane] == pytest.approx(expected, rel=0.03)


def test_a_spectrums_run_is_made_longer_if_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(sampling, "SPECTRUM_EFFORT", Effort(16, 4, 1, 1))
    monkeypatch.setattr(sampling, "_RERUN_ERROR", 0.02)
    monkeypatch.setattr(sampling, "_FLAGGED_ERROR", 0.03)
    told = []
    fit = fit_galaxy(prism()[1], LIVING, progress=lambda doing, share: told.append(doing))
    assert (len(fit.posterior.samples), "not_converged" in fit.flags) == (3072, True)
    assert told[-1] == "Fitting the spectrum for longer"


def test_slit_losses_are_the_calibrations_and_change_nothing_else():
    galaxy = prism()[1]
    spectrum = galaxy.spectrum.read()
    loss = 0.3 * (spectrum.wavelength_aa / 2e4) ** 0.4
    dimmed = with_changed(
        galaxy, flux_ujy=spectrum.flux_ujy * loss, error_ujy=spectrum.error_ujy * loss
    )
    before, after = (dbviz.fit(own, LIVING) for own in (galaxy, dimmed))
    pixels = after.pixels()
    ratio = pixels["calibration_median"] / before.pixels()["calibration_median"]
    np.testing.assert_allclose(ratio, 0.3 * (pixels["wavelength"].data / 2e4) ** 0.4, rtol=0.04)
    assert after.as_row()["logmass"] == pytest.approx(usual_row()["logmass"], abs=0.03)
    assert after.as_row()["line_oiii"] == pytest.approx(usual_row()["line_oiii"], rel=0.03, abs=0)


def test_small_errors_spikes_and_a_shifted_redshift_are_allowed_for():
    spectrum = prism()[1].spectrum.read()
    flux_ujy = spectrum.flux_ujy.copy()
    flux_ujy[[20, 50, 250]] += 1
    galaxy = with_changed(prism()[1], flux_ujy=flux_ujy, error_ujy=spectrum.error_ujy / 3)
    result = dbviz.fit(replace(galaxy, redshift=3.635), LIVING)
    row, pixels = result.as_row(), result.pixels()
    assert (row["z"], row["z_catalog"]) == (pytest.approx(3.617, abs=0.003), 3.635)
    assert row["noise_scale"] == pytest.approx(3, rel=0.25)
    assert np.count_nonzero(~pixels["used"]) == 3
    assert row["logmass"] == pytest.approx(usual_row()["logmass"], abs=0.05)


def test_the_redshift_is_found_unless_it_must_not_be():
    galaxy = replace(prism()[2], redshift=math.nan)
    row = dbviz.fit(galaxy, LIVING).as_row()
    assert row["z"] == pytest.approx(prism()[2].redshift, abs=0.01)
    assert row["z_lo"] < row["z"] < row["z_hi"] < row["z"] + 0.01
    assert dbviz.fit(galaxy, LIVING.replace(fit_redshift="never")).status == "no_redshift"
    assert dbviz.fit(galaxy, LIVING, redshift=5.43).as_row()["z"] == 5.43


def test_noise_alone_gets_a_flag():
    spectrum = prism()[1].spectrum.read()
    noise_ujy = spectrum.error_ujy * np.random.default_rng(1).standard_normal(
        len(spectrum.flux_ujy)
    )
    galaxy = with_changed(replace(prism()[1], redshift=math.nan), flux_ujy=noise_ujy)
    assert "unsure_redshift" in dbviz.fit(galaxy, LIVING).flags


@pytest.mark.parametrize("sigma_km_s", [120, 280])
@pytest.mark.slow
def test_a_spectrum_alone_gives_its_dispersion_its_line_and_the_slits_mass(sigma_km_s):
    result = dbviz.fit(old_galaxy(sigma_km_s, 2e-14), Settings(families="gaussian"))
    row = result.as_row()
    assert "slit_mass" in result.flags
    assert row["sigma"] == pytest.approx(sigma_km_s, abs=12)
    assert row["line_halpha"] == pytest.approx(2e-14, rel=0.06, abs=0)
    assert row["logmass_formed"] == pytest.approx(11, abs=0.2)
    assert "binned" in row["spectrum_note"]
    assert math.isfinite(row["chi2"])


@pytest.mark.slow
def test_lines_say_nothing_when_free_and_are_not_seen_when_masked():
    galaxy = old_galaxy(150, 2e-13)
    rows = {
        mode: dbviz.fit(galaxy, LIVING.replace(emission_lines=mode)).as_row()
        for mode in ("model", "free", "masked")
    }
    # The line alone would mean 30 M☉/yr.
    assert rows["free"]["sfr10_hi"] < 1
    assert rows["free"]["line_halpha"] == pytest.approx(2e-13, rel=0.06, abs=0)
    assert math.isnan(rows["masked"]["line_halpha"])
    assert rows["masked"]["n_pixels"] < rows["free"]["n_pixels"]


def test_lines_that_follow_the_model_pin_the_recent_rate():
    free = dbviz.fit(prism()[1], LIVING.replace(emission_lines="free")).as_row()
    assert width(usual_row(), "sfr10") < width(free, "sfr10")


def test_a_masked_range_counts_for_nothing():
    galaxy, mask = prism()[1], [(12_000, 15_000)]
    spectrum = galaxy.spectrum.read()
    is_inside = (spectrum.wavelength_aa > 12_100) & (spectrum.wavelength_aa < 14_900)
    spoilt = with_changed(galaxy, flux_ujy=spectrum.flux_ujy + is_inside * 0.001)
    first, second = (dbviz.fit(own, LIVING, mask=mask).as_row() for own in (galaxy, spoilt))
    assert first["logmass"] == pytest.approx(second["logmass"], abs=0.02)
    assert (first["masked"], first["n_pixels"] < usual_row()["n_pixels"]) == ("12000:15000", True)
    assert "left to fit" in dbviz.fit(galaxy, LIVING, mask=[(5e3, 6e4)]).as_row()["spectrum_note"]
    with pytest.raises(dbviz.InputError, match="lower end first"):
        dbviz.fit(galaxy, mask=[(2.1, 1.9)])


def test_bad_spectra_stop_nothing_and_results_say_which_were_used(tmp_path):
    shutil.copytree(PRISM, tmp_path, dirs_exist_ok=True)
    (tmp_path / "1.fits").write_bytes(b"SIMPLE  = damaged")
    (tmp_path / "3.fits").unlink()
    output = tmp_path / "out.csv"
    run = dbviz_command("fit", tmp_path / "galaxies.csv", *FLAGS, "--no-best-fit", "-o", output)
    assert (run.status, "2 spectra could not be fitted" in run.err) == (0, True)
    stored = stored_results(parse_table(output), SpectrumFolder(tmp_path))
    rows = stored.table.to_pylist()
    assert [(row["status"], "bad_spectrum" in row["flags"]) for row in rows] == [
        ("ok", True), ("ok", False), ("ok", True)
    ]  # fmt: skip
    assert "3.fits is not there" in rows[2]["spectrum_note"]
    again = fit_galaxy(stored.catalog[1], stored.settings).as_row()
    assert [again[n] for n in ("spectrum", "spectrum_digest", "logmass")] == [
        rows[1][n] for n in ("spectrum", "spectrum_digest", "logmass")
    ]


def test_a_spectrum_is_fitted_alone_from_the_command_line(tmp_path):
    run = dbviz_command("fit", PRISM / "2.fits", "-o", output := tmp_path / "out.fits")
    assert (run.status, "--resolution" in run.err) == (2, True)
    assert dbviz_command("inspect", PRISM / "2.fits", "--resolution", "prism").status == 0
    run = dbviz_command("fit", PRISM / "2.fits", "--resolution", "prism", "-o", output)
    [row] = stored_results(parse_table(output)).table.to_pylist()
    assert (row["id"], row["flags"]) == ("2", "slit_mass")
    assert row["z"] == pytest.approx(3.617, abs=0.01)


def test_a_changed_spectrum_changes_the_digest_that_a_run_resumes_by(tmp_path):
    shutil.copytree(PRISM, tmp_path, dirs_exist_ok=True)

    def digest(**changes):
        return dbviz.read_catalog(tmp_path / "galaxies.csv", **HOW | changes).digest

    before = digest()
    assert digest() == before != digest(resolution="100")
    shutil.copyfile(tmp_path / "1.fits", tmp_path / "3.fits")
    assert digest() != before


def test_spectra_travel_to_a_machine_without_their_files(tmp_path):
    shutil.copytree(PRISM, tmp_path / "here")
    carried = dbviz.read_catalog(tmp_path / "here/galaxies.csv", **HOW).carrying_spectra()
    shutil.rmtree(tmp_path / "here")
    assert dbviz.fit(carried[1], LIVING).as_row()["logmass"] == usual_row()["logmass"]


def test_a_confined_path_never_leaves_its_folder(tmp_path):
    (inside := tmp_path / "catalog" / "spectra").mkdir(parents=True)
    for path in (inside / "a.fits", outside := tmp_path / "b.fits"):
        path.touch()
    (inside / "link.fits").symlink_to(outside)
    folder = SpectrumFolder(inside.parent)
    assert folder.find("spectra/a.fits") == inside / "a.fits"
    for written in ("../b.fits", str(outside), "spectra/link.fits", "spectra", "a\0b"):
        with pytest.raises(SpectrumError, match="not in the catalog's folder"):
            folder.find(written)
    assert replace(folder, is_confined=False).find("../b.fits") == outside
