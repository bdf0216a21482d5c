"""The layouts of deep fields. docs/catalogs.md gives the source of each."""

import re
from dataclasses import replace

from engine.catalog.bands.band_names import match_band
from engine.catalog.columns.factors import Factor
from engine.catalog.parse.table import RawTable
from engine.catalog.surveys.layout import (
    ASK,
    NO_CURVE,
    Layout,
    filters_of,
    first_present,
    first_survey,
    has,
    survey,
)

_SUPRIME, _VISTA, _IRAC = "subaru_suprimecam_", "vista_vircam_", "spitzer_irac_"
_MEDIUM = "427 445 464 484 505 527 550 574 598 624 651 679 709 738 767 797 827 856"
_INTERMEDIATE = " ".join(f"i{kind}{nm}=ia{nm}" for nm in _MEDIUM.split() for kind in "ab")
_MEGACAM = filters_of("cfht_megacam_", "u=us_9301 g=gs_9401 r=rs_9601 i=is_9701 z=zs_9801")
_SPACE_BAND = re.compile(r"f\d{3,4}(?:w2?|m|n|lp)")
_COSMOS_TOTALS = ("irac", "splash", "galex", "flux_galex")
_EAZY_FORM = ("f_{}", "e_{}")
COSMOS2015_XRAY_REDSHIFT = 9.99  # stands for the redshift of an X-ray source


def _space_bands(table: RawTable) -> dict[str, str]:
    """HST's and JWST's, of whatever the columns name. An optical HST band is taken as ACS's."""
    names = dict.fromkeys(_SPACE_BAND.findall(" ".join(table.names).lower()))
    return {name: (match_band(name).filters or [NO_CURVE])[0] for name in names}


def cosmos2020(table: RawTable) -> Layout | None:
    """Recognise a catalog of COSMOS2020, Classic or Farmer."""
    marks = ("total_off2", "total_off3", "lp_zBEST", "ez_z_phot", "SOLUTION_MODEL", "FLAG_COMBINED")
    if not first_present(table, *marks):
        return None
    totals = filters_of("galex_", "FUV NUV", "GALEX_{}")
    totals |= filters_of(_IRAC, "ch1 ch2 ch3 ch4", "IRAC_{}")
    ground = (
        filters_of("cfht_megacam_", "u=u_9302 ustar=us_9301", "CFHT_{}")
        | filters_of("hsc_", "g r i z y", "HSC_{}")
        | filters_of(_VISTA, "Y J H Ks NB118", "UVISTA_{}")
        | filters_of(_SUPRIME, f"{_INTERMEDIATE} nb711 nb816 B gp V rp ip zp zpp", "SC_{}")
    )
    if not first_present(table, "IRAC_CH3_FLUX", "IRAC_CH3_MAG"):
        totals |= filters_of(_IRAC, "ch3 ch4", "SPLASH_{}")
    for kind, unit in (("FLUX", "uJy"), ("MAG", "abmag")):
        total = (f"{{}}_{kind}", f"{{}}_{kind}ERR")
        for n in (2, 3):
            aperture = (f"{{}}_{kind}_APER{n}", f"{{}}_{kind}ERR_APER{n}")
            if has(table, f"total_off{n}") and survey(table, "", "", ground, aperture):
                found = survey(table, "COSMOS2020 Classic", unit, ground | totals, aperture, total)
                assert found is not None
                factor = Factor(magnitudes=(f"total_off{n}",))
                return found.corrected(factor, f"10^(-0.4 total_off{n})", but=_COSMOS_TOTALS)
        if survey(table, "", "", ground, total):
            return survey(table, "COSMOS2020 Farmer", unit, ground | totals, total)
    return None


def cosmos2015(table: RawTable) -> Layout | None:
    """Recognise a catalog of COSMOS2015."""
    if not has(table, "OFFSET", "Ks_FLUX_APER3", "ip_FLUX_APER3"):
        return None
    filters = (
        filters_of(_SUPRIME, f"B V r=rp ip zp zpp nb711 nb816 {_INTERMEDIATE}")
        | filters_of(_VISTA, "Y J H Ks")
        | filters_of("cfht_wircam_", "Hw=H_8201 Ksw=Ks_8302")
        | filters_of(_IRAC, "1=ch1 2=ch2 3=ch3 4=ch4", "SPLASH_{}")
        | filters_of("galex_", "FUV NUV", "GALEX_{}")
        | {"u": _MEGACAM["u"], "yHSC": "hsc_y"}
    )
    forms = (("{}_FLUX_APER3", "{}_FLUXERR_APER3"), ("{}_FLUX", "{}_FLUX_ERR"))
    found = survey(table, "COSMOS2015", "uJy", filters, *forms, ("FLUX_{}", "FLUXERR_{}"))
    factor = Factor(magnitudes=("OFFSET",))
    return found and found.corrected(factor, "10^(-0.4 OFFSET)", but=_COSMOS_TOTALS)


def has_cosmos2015_redshifts(table: RawTable) -> bool:
    """Return whether a table has that survey's redshift columns, whatever its photometry."""
    return has(table, "PHOTOZ") and bool(first_present(table, "ZPDF", "ZPDF_H68"))


def cosmos_web(table: RawTable) -> Layout | None:
    """Recognise a catalog of COSMOS-Web."""
    filters = (
        filters_of("jwst_", "f115w f150w f277w f444w f770w")
        | {"hst-f814w": "acs_wfc_f814w", "cfht-u": "cfht_megacam_u_9302"}
        | filters_of("hsc_", "g r i z y nb0816=nb816 nb0921=nb921", "hsc-{}")
        | filters_of(_VISTA, "Y J H Ks NB118", "uvista-{}")
        | filters_of(_SUPRIME, f"{_INTERMEDIATE} nb711 nb816", "sc-{}")
        | filters_of(_IRAC, "ch1 ch2 ch3 ch4", "irac-{}")
        | {"hsc-nb1010": NO_CURVE}
    )
    found = survey(table, "COSMOS-Web", "uJy", filters, ("flux_model_{}", "flux_err-cal_model_{}"))
    return found and replace(found, z_columns=first_present(table, "zfinal"))


def three_d_hst(table: RawTable) -> Layout | None:
    """Recognise a catalog of 3D-HST, in any of its fields."""
    if not (has(table, "faper_F160W") or has(table, "f140w_flag", "use_phot")):
        return None
    filters = _space_bands(table) | filters_of(_SUPRIME, _INTERMEDIATE)
    filters |= filters_of(_IRAC, "1=ch1 2=ch2 3=ch3 4=ch4", "IRAC{}")
    filters |= filters_of("acs_wfc_", "f606w f814w f850lp", "{}cand")
    filters |= filters_of("mayall_newfirm_", "J1 J2 J3 H1 H2")
    wircam = filters_of("cfht_wircam_", "j=J_8101 h=H_8201 ks=Ks_8302")
    if has(table, "f_UVISTA_J"):  # COSMOS
        filters |= _MEGACAM | wircam | filters_of(_SUPRIME, "b=B v=V rp ip zp")
        filters |= filters_of(_VISTA, "Y J H Ks", "UVISTA_{}") | {"k": "mayall_newfirm_K"}
    elif has(table, "f_J1"):  # AEGIS
        filters |= _MEGACAM | wircam | {"k": "mayall_newfirm_K"}
    elif has(table, "f_Rs"):  # GOODS-N
        filters |= filters_of(_SUPRIME, "b=B v=V r=Rc i=ip z=zp") | {"u": "mayall_mosaic_U_k1001"}
        filters |= filters_of("keck_lris_", "g rs=Rs") | filters_of("subaru_moircs_", "J H Ks")
    elif has(table, "f_tenisJ"):  # GOODS-S
        filters |= filters_of("mpgeso_wfi_", "U38=U38_eso841 B=B_eso842 V=V_eso843")
        filters |= filters_of("mpgeso_wfi_", "Rc=Rc_eso844 I=Ic_eso845")
        filters |= filters_of("vlt_", "U=vimos_U R=vimos_R J=isaac_J H=isaac_H Ks=isaac_Ks")
        filters |= filters_of("cfht_wircam_", "tenisJ=J_8101 tenisK=Ks_8302")
    elif has(table, "f_u", "f_B", "f_K"):  # UDS
        filters |= filters_of(_SUPRIME, "B V R=Rc i=ip z=zp") | {"u": _MEGACAM["u"]}
        filters |= filters_of("ukirt_wfcam_", "J H K")
    else:  # a cut-down table does not show its field
        filters |= dict.fromkeys(["U", "B", "G", "V", "R", "I", "Z", "J", "H", "K", "Ks"], ASK)
    return survey(table, "3D-HST", "zp25", filters, _EAZY_FORM)


def zfourge(table: RawTable) -> Layout | None:
    """Recognise a catalog of ZFOURGE, in any of its fields."""
    if not has(table, "f_Hs", "f_Hl"):
        return None
    filters = _space_bands(table) | filters_of(_SUPRIME, _INTERMEDIATE)
    filters |= filters_of(_IRAC, "36=ch1 45=ch2 58=ch3 80=ch4", "IRAC_{}")
    filters |= filters_of("magellan_fourstar_", "J1 J2 J3 Hs Hl Ks") | {"KsHI": "vlt_hawki_Ks"}
    if first_present(table, "f_tenisK", "f_WFI_V", "f_F098M"):  # CDFS
        filters |= filters_of("acs_wfc_", "B=f435w V=f606w I=f775w Z=f850lp")
        filters |= filters_of("vlt_vimos_", "U R") | {"tenisK": "cfht_wircam_Ks_8302"}
        filters |= filters_of("mpgeso_wfi_", "U38=U38_eso841 V=V_eso843 Rc=Rc_eso844", "WFI_{}")
    elif first_present(table, "f_UVISTA_J", "f_Rp"):  # COSMOS
        filters |= _MEGACAM | filters_of(_SUPRIME, "B V rp zp")
        filters |= filters_of(_VISTA, "Y J H Ks", "UVISTA_{}")
    elif has(table, "f_J", "f_H", "f_K"):  # UDS
        filters |= filters_of(_SUPRIME, "B V R=Rc i=ip z=zp") | {
            "u": _MEGACAM["u"],
            "Y": "vlt_hawki_Y",
        }
        filters |= filters_of("ukirt_wfcam_", "J H K") | {"f606w": "wfc3_uvis_f606w"}
    else:
        filters |= dict.fromkeys("UBGVRIZYJHK", ASK)
    return survey(table, "ZFOURGE", "zp25", filters, _EAZY_FORM)


def ultravista(table: RawTable) -> Layout | None:
    """Recognise a catalog of UltraVISTA."""
    if not has(table, "Ks_tot", "eKs_tot", "Ks"):
        return None
    filters = (
        filters_of(_VISTA, "Y J H Ks")
        | filters_of(_SUPRIME, f"B V gp rp ip zp {_INTERMEDIATE}")
        | filters_of(_IRAC, "ch1 ch2 ch3 ch4")
        | {"u": _MEGACAM["u"], "fuv": "galex_FUV", "nuv": "galex_NUV", "mips24": "spitzer_mips_24"}
    )
    found = survey(table, "UltraVISTA", "zp25", filters, ("{}", "e{}"))
    return found and found.corrected(Factor(("Ks_tot",), ("Ks",)), "Ks_tot/Ks")


def uncover(table: RawTable) -> Layout | None:
    """Recognise a catalog of UNCOVER."""
    if not (has(table, "use_phot") and first_present(table, "flag_nearbcg", "flag_kron")):
        return None
    # Other catalogs of the same pipeline state their own zero point.
    unit = f"zp{table.keywords['PHOT_ZP']}" if "PHOT_ZP" in table.keywords else "10 nJy"
    return survey(table, "UNCOVER", unit, _space_bands(table), _EAZY_FORM)


def grizli(table: RawTable) -> Layout | None:
    """Recognise a catalog of grizli, as the DJA serves it."""
    matches = (re.fullmatch(r"(.+)_(tot|flux_aper)_[0-3]", name.lower()) for name in table.names)
    stems = (match[1] for match in matches if match)
    filters = {stem: name for stem in stems if (name := _grizli_filter(stem.removeprefix("phot_")))}
    # 0.5 arcsec is the one that its authors fit.
    totals = (("uJy", f"{{}}_tot_{n}", f"{{}}_etot_{n}") for n in "1023")
    if found := first_survey(table, "DJA/grizli", filters, *totals):
        return found
    for n in "1023":
        aperture = (f"{{}}_flux_aper_{n}", f"{{}}_fluxerr_aper_{n}")
        found = survey(table, "DJA/grizli", "uJy", filters, aperture)
        if found and has(table, "flux_auto", f"flux_aper_{n}"):
            factor = Factor(("flux_auto",), (f"flux_aper_{n}",))
            return found.corrected(factor, f"flux_auto/flux_aper_{n}")
    return None


def _grizli_filter(stem: str) -> str | None:
    """A final u is UVIS, and a final n or the pupil CLEARP is NIRISS."""
    found = re.fullmatch(r"(clearp-)?(f\d{3,4}(?:w2?|m|lp|n))([un]?)(-clear)?", stem)
    if found is None:
        return None
    instrument = "niriss" if found[1] or found[3] == "n" else "uvis" if found[3] else ""
    return (match_band(instrument + found[2]).filters or [NO_CURVE])[0]


def jades(table: RawTable) -> Layout | None:
    """Recognise a catalog of JADES."""
    kinds = ("KRON", "KRON_S", "CIRC2", "CIRC1", "CIRC3", "CIRC4", "CIRC5", "CIRC6", "CIRC0")
    sets = (("nJy", f"{{}}_{kind}", f"{{}}_{kind}_e") for kind in kinds)
    return first_survey(table, "JADES", _space_bands(table), *sets)


def ceers(table: RawTable) -> Layout | None:
    """Recognise a catalog of CEERS."""
    found = survey(table, "CEERS", "nJy", _space_bands(table), ("{}_FLUX", "{}_FLUXERR_EMP"))
    return found and replace(found, z_columns=first_present(table, "LP_Z_MED", "LP_Z_BEST"))


DEEP_FIELDS = (
    *(cosmos2020, cosmos2015, cosmos_web, three_d_hst, zfourge, ultravista),
    *(uncover, grizli, jades, ceers),
)
