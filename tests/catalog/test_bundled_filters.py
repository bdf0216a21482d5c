"""The bundled filter curves, against wavelengths that others give for the same bands."""

import pytest

from engine.catalog.bands.filters import load_filter

# Name: (wavelength in Å, relative tolerance).
PIVOTS = {
    # The filter list in the documentation of eazy 0.8.7.
    "subaru_suprimecam_gp": (4760.9, 1e-3),
    "subaru_suprimecam_nb711": (7120.2, 3e-4),
    "subaru_suprimecam_nb816": (8150.9, 3e-4),
    "vlt_hawki_Y": (10207, 2e-3),
    "ukirt_wfcam_Z": (8826.2, 1e-3),
    "jwst_f164n": (16446, 5e-4),
    "jwst_f187n": (18739, 5e-4),
    "jwst_f212n": (21212, 5e-4),
    "jwst_f323n": (32369, 5e-4),
    "jwst_f405n": (40517, 5e-4),
    "jwst_f466n": (46544, 5e-4),
    "jwst_f470n": (47078, 5e-4),
    # The same list, for curves taken from eazy itself: these check only the copying.
    "magellan_fourstar_J1": (10540, 2e-4),
    "magellan_fourstar_J2": (11448, 2e-4),
    "magellan_fourstar_J3": (12802, 2e-4),
    "magellan_fourstar_Hs": (15544, 2e-4),
    "magellan_fourstar_Hl": (17020, 2e-4),
    "magellan_fourstar_Ks": (21538, 2e-4),
    "vst_omegacam_u": (3648.2, 2e-4),
    "vst_omegacam_g": (4774.5, 2e-4),
    "vst_omegacam_r": (6289.9, 2e-4),
    "vst_omegacam_i": (7502.1, 2e-4),
    "vista_vircam_NB118": (11909, 2e-4),
    "subaru_suprimecam_zpp": (9096.3, 2e-4),
    "hsc_nb816": (8176.7, 2e-4),
    "hsc_nb921": (9213.2, 2e-4),
    # The SVO Filter Profile Service.
    "wfc3_uvis_f850lp": (9166.0, 1e-3),
    # Other curves of the same filter, in kcorrect 5.1.9 (LBC) and hostphot 3.2.4.
    "ukirt_wfcam_Y": (10314.1, 1e-3),
    "wfc3_uvis_f350lp": (5873.9, 5e-3),
    "lbt_lbc_U": (3586.4, 5e-3),
    # CFHT's figure for the filter alone. That of 9601 is 6280 Å.
    "cfht_megacam_r_9602": (6400, 5e-3),
}


@pytest.mark.parametrize("name", PIVOTS)
def test_pivot_is_the_published_one(name: str) -> None:
    pivot_aa, tolerance = PIVOTS[name]
    assert load_filter(name).pivot_aa == pytest.approx(pivot_aa, rel=tolerance)


@pytest.mark.parametrize(
    ("name", "red_edge_aa"), [("cfht_megacam_u_9302", 3970), ("cfht_megacam_r_9602", 7140)]
)
def test_megacam_curves_are_of_the_filters_of_2014(name: str, red_edge_aa: float) -> None:
    """The edges are CFHT's. The older 9301 and 9601 end at 4120 and 6890 Å."""
    curve = load_filter(name)
    passed_aa = curve.wavelength_aa[curve.transmission > curve.transmission.max() / 2]
    assert passed_aa[-1] == pytest.approx(red_edge_aa, abs=25)
