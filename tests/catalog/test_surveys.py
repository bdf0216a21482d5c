"""The column names of each survey, filled with known numbers, load with no flag."""

import re

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

import dbviz
from tests.helpers import ROOT

HEADERS = ROOT / "tests" / "data" / "headers"
NANOMAGGY = 3.6308  # µJy
APERTURES = {"total_off2": -1.0, "OFFSET": -1.0, "Ks_tot": 40, "flux_auto": 40, "MAG_AUTO": 19}
APERTURES |= dict.fromkeys(["flux_detection_total", "mer_flux_detection_total"], 40)

# The count of bands, the ID, and a band with its filter and what the number 20 in it is, in µJy.
SURVEYS = """
cosmos2020_classic 39 ID CFHT_ustar_FLUX_APER2 cfht_megacam_us_9301 50.238
cosmos2020_classic 39 ID IRAC_CH1_FLUX spitzer_irac_ch1 20
cosmos2020_farmer 32 ID UVISTA_Ks_FLUX vista_vircam_Ks 20
cosmos2015 34 NUMBER zp_FLUX_APER3 subaru_suprimecam_zp 50.238
cosmos2015 34 NUMBER FLUX_GALEX_NUV galex_NUV 20
cosmos_web 36 id flux_model_hst-f814w acs_wfc_f814w 20
3dhst_aegis 23 id f_K mayall_newfirm_K 7.2616
3dhst_cosmos 44 id f_Zp subaru_suprimecam_zp 7.2616
3dhst_goodsn 22 id f_G keck_lris_g 7.2616
3dhst_goodss 40 id f_U vlt_vimos_U 7.2616
3dhst_uds 18 id f_K ukirt_wfcam_K 7.2616
zfourge_cdfs 38 id f_V acs_wfc_f606w 7.2616
zfourge_cosmos 35 id f_Hl magellan_fourstar_Hl 7.2616
zfourge_uds 26 id f_Y vlt_hawki_Y 7.2616
ultravista 30 id zp subaru_suprimecam_zp 14.523
uncover 15 id f_f444w jwst_f444w 0.2
dja_phot 35 id f200wn-clear_flux_aper_1 jwst_niriss_f200w 40
jades_kron 27 ID F444W_KRON jwst_f444w 0.02
ceers 14 NUMBER F125W_FLUX wfc3_ir_f125w 0.02
euclid_mer 20 object_id flux_h_2fwhm_aper euclid_H 40
euclid_irsa_hats 20 object_id mer_flux_g_ext_decam_2fwhm_aper decam_g 40
rubin 6 objectId i_cModelFlux lsst_baseline_i 0.02
hsc_ssp 5 object_id y_cmodel_flux hsc_y 0.02
des_y6_gold 5 COADD_OBJECT_ID BDF_MAG_Y_CORRECTED decam_Y 36.308
legacy_dr10_tractor 8 objid flux_i decam_i 72.616
desi_zcatalog 5 TARGETID FLUX_W1 wise_w1 72.616
sdss_casjobs 5 objID cModelFlux_r sdss_r0 72.616
gama_gkv 18 uberID flux_rt vst_omegacam_r 2e7
gama_lambdar 21 CATAID X_flux vista_vircam_Z 2e7
kids_dr4 9 ID MAG_GAAP_Z vista_vircam_Z 91.202
panstarrs_stack 5 objID yKronMag panstarrs_y 36.308
"""


def cell(name, id_column):
    if name == id_column:
        return "77"
    if re.search(r"(?i)^(z|z_?(spec|phot|b|final)|photoz.*|.*_zbest|.*_z(_.*)?|.*phz.*)$", name):
        return 20 if re.search("(?i)flux|mag|^[fe]_|dered|err", name) else 0.5
    if re.search(r"(?i)err|^e|_e$|sigma", name):
        return 0.05
    return APERTURES.get(name, "S" if name == "PHOTSYS" else 20)


@pytest.mark.parametrize("line", SURVEYS.strip().splitlines())
def test_a_survey_needs_no_flag(write, line):
    survey, count, id_column, column, curve, flux_ujy = line.split()
    names = (HEADERS / f"{survey}.txt").read_text(encoding="utf-8").split()
    # Some surveys keep their redshifts in another table.
    names += [] if {"z", "z_spec"} & set(map(str.lower, names)) else ["z_spec"]
    row = ",".join(str(cell(name, id_column)) for name in names)
    catalog = dbviz.read_catalog(write(f"{','.join(names)}\n{row}\n"), check_unit=False)
    bands = {
        b.name: (b.filter.name, f) for b, f in zip(catalog.bands, *catalog.flux_ujy, strict=True)
    }
    assert bands[column] == (curve, pytest.approx(float(flux_ujy), rel=1e-3))
    assert len(bands) == int(count)
    assert (catalog.ids[0], catalog.redshift[0], catalog.dec_deg[0]) == ("77", 0.5, 20)


def test_the_north_of_the_legacy_surveys_has_its_own_filters(read):
    catalog = read("""
        TARGETID Z PHOTSYS FLUX_G FLUX_IVAR_G FLUX_R FLUX_IVAR_R
        1 0.3 S 1.0 100 2.0 100
        2 0.3 N 3.0 100 4.0 100
    """)
    assert [band.filter.name for band in catalog.bands] == [
        "decam_g",
        "decam_r",
        "bass_g",
        "bass_r",
    ]
    expected = [[1, 2, np.nan, np.nan], [np.nan, np.nan, 3, 4]]
    np.testing.assert_allclose(catalog.flux_ujy / NANOMAGGY, expected, rtol=1e-4)


def test_the_nasa_sloan_atlas_starts_in_the_ultraviolet(tmp_path):
    fluxes = {"ELPETRO_NMGY": [np.arange(100.0, 107)], "ELPETRO_NMGY_IVAR": [np.ones(7)]}
    Table({"NSAID": [5], "Z": [0.03], **fluxes}).write(tmp_path / "nsa.fits")
    catalog = dbviz.read_catalog(tmp_path / "nsa.fits")
    assert [band.filter.name for band in catalog.bands[:3]] == ["galex_FUV", "galex_NUV", "sdss_u0"]
    assert catalog.flux_ujy[0, 2] == pytest.approx(102 * NANOMAGGY, rel=1e-4)


def test_jades_takes_the_matched_kron_fluxes_and_joins_the_redshifts(tmp_path):
    def extension(name, kind, flux_njy):
        bands = (f"{band}_{kind}" for band in ("F090W", "F200W", "F444W"))
        values = {band + end: [own] for band in bands for end, own in (("", flux_njy), ("_e", 9.0))}
        return fits.BinTableHDU(Table({"ID": [4]} | values), name=name)

    tables = [extension("CIRC", "CIRC1", 100.0), extension("KRON", "KRON", 200.0)]
    tables += [extension("KRON_CONV", "KRON", 300.0)]
    tables += [fits.BinTableHDU(Table({"ID": [4], "EAZY_z_a": [3.5]}), name="PHOTOZ")]
    fits.HDUList([fits.PrimaryHDU(), *tables]).writeto(tmp_path / "jades.fits")
    catalog = dbviz.read_catalog(tmp_path / "jades.fits")
    assert (catalog.redshift[0], *catalog.flux_ujy[0]) == pytest.approx((3.5, 0.3, 0.3, 0.3))


@pytest.mark.parametrize(
    ("other", "curve", "is_doubted"),
    [
        ("subaru.suprime.Y", "hsc_r", False),
        ("subaru.hsc.g", "subaru_suprimecam_rp", False),
        ("2mass.J", "subaru_suprimecam_rp", True),
    ],
)
def test_cigales_subaru_bands_depend_on_their_company(read, other, curve, is_doubted):
    names = " ".join(f"{name} {name}_err" for name in ("subaru.suprime.r", other))
    catalog = read(f"id redshift {names}\na 0.1 0.1 0.01 0.1 0.01\n")
    assert (catalog.bands[0].filter.name, bool(catalog.warnings)) == (curve, is_doubted)
