"""Every real catalog is read as it stands, and fitted."""

import numpy as np
import pytest
from astropy.table import Table

import dbviz
from engine.arrays import nmad
from tests.helpers import CANDELS, PAPER, SHARED_DATA

pytestmark = pytest.mark.shared
CATALOGS = SHARED_DATA / "catalogs"

# file: (unit, rows, bands, first ID, first redshift, a band, its first flux in µJy)
FILES = {
    "candels/CANDELS_GDSS_workshop.dat": (
        None,
        23,
        17,
        "00449",
        4.067,
        "IRAC_CH4",
        10 ** (0.4 * (23.9 - 25.124)),
    ),
    "candels/CANDELS_GDSS_workshop_z1_fluxes_Jy_UVtoIR.dat": (
        "Jy",
        371,
        22,
        "21",
        1.084,
        "CTIO_U",
        0.0648037,
    ),
    "candels-guo/CANDELS.GOODSS.example.cat": (None, 350, 17, "1", 0.514, "IRAC_CH1_FLUX", 76.3619),
    "hdfn/hdfn_fs99.cat": (None, 1067, 7, "1", 1.042, "F16", 32.5895 * 10**-0.44),
    "hdfn/hdfn_fs99_eazy.cat": (None, 1067, 7, "1", 1.042, "f_f814w", 32.5895 * 10**-0.44),
    "cigale/observations.txt": (None, 550, 11, "SPEC2", 0.3456, "sdss.gp", 2.635),
    "cigale/Fors2Photom_cigaleinput_WithNan.fits": (
        None,
        550,
        11,
        "SPEC2",
        0.34555,
        "sdss.gp",
        2.63521,
    ),
    "cigale/Sings_KINGFISH_sample.txt": (None, 34, 22, "M81dwB", 0, "2mass.Ks", 1320),
    "jades/jades_spec_catalogue_subset.fits": ("Jy", 99, 14, "2125", 1.087, "F444W", 3.70487),
    "sdss/gst_tests_small.fits": (
        None,
        10_000,
        10,
        "1",
        0.0826587,
        "MODELFLUX[2]",
        132.5678 * 3.63078,
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_it_is_read_and_fitted(name):
    unit, rows, band_count, first_id, redshift, band, flux_ujy = FILES[name]
    if unit:
        with pytest.raises(dbviz.InputError, match=f"--unit {unit}"):
            dbviz.read_catalog(CATALOGS / name)
    catalog = dbviz.read_catalog(CATALOGS / name, unit=unit)
    assert (len(catalog), len(catalog.bands), catalog[0].id) == (rows, band_count, first_id)
    assert catalog[0].redshift == pytest.approx(redshift)
    index = [found.name for found in catalog.bands].index(band)
    assert catalog[0].flux_ujy[index] == pytest.approx(flux_ujy, rel=1e-5)

    fits = [dbviz.fit(catalog[int(row)], PAPER) for row in np.linspace(0, rows - 1, 12)]
    fitted = [fit.as_row() for fit in fits if fit.status == "ok"]
    assert len(fitted) >= 11
    assert 7 < np.median([row["logmass"] for row in fitted]) < 11


def test_the_two_cigale_files_agree_on_which_cells_are_blank():
    text, binary = (
        dbviz.read_catalog(path)
        for path in (CATALOGS / name for name in FILES if "cigale" in name and "KING" not in name)
    )
    np.testing.assert_allclose(text.flux_ujy, binary.flux_ujy, atol=6e-4)


def test_hdfn_masses_agree_with_fast():
    catalog = dbviz.read_catalog(CATALOGS / "hdfn/hdfn_fs99.cat")
    fast = Table.read(
        CATALOGS / "hdfn/hdfn_fs99.fout", format="ascii.commented_header", header_start=-1
    )
    rows = np.flatnonzero(catalog.flux_ujy[:, 6] > 10 * catalog.error_ujy[:, 6])[::3]
    like_fast = PAPER.replace(families="linexp", metallicity=0.02, max_components=1, nebular=False)
    ours = np.array([dbviz.fit(catalog[int(row)], like_fast).as_row()["logmass"] for row in rows])
    assert abs(np.median(ours - fast["lmass"][rows])) < 0.2
    assert nmad(ours - fast["lmass"][rows]) < 0.2


def test_the_samples_own_curves_can_replace_the_built_in_ones():
    own, built_in = (dbviz.read_catalog(CANDELS, filters=f) for f in (SHARED_DATA / "filters", ()))
    assert [band.filter.name for band in own.bands] == [band.name for band in own.bands]
    for theirs, ours in zip(own.bands, built_in.bands, strict=True):
        assert theirs.filter.pivot_aa == pytest.approx(ours.filter.pivot_aa, rel=0.005)
        assert theirs.filter.is_hst_or_jwst == ours.filter.is_hst_or_jwst
