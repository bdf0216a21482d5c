"""The layouts of wide surveys. docs/catalogs.md gives the source of each."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from engine.arrays import Bools
from engine.catalog.columns.factors import Factor
from engine.catalog.parse.cells import blanked
from engine.catalog.parse.table import RawTable
from engine.catalog.surveys.layout import (
    NO_CURVE,
    Layout,
    filters_of,
    first_present,
    first_survey,
    has,
    survey,
)

_SDSS = filters_of("sdss_", "u=u0 g=g0 r=r0 i=i0 z=z0")
_NORTH = {"g": "bass_g", "r": "bass_r", "z": "mzls_z"}
_NORTHERN_RELEASES = (4000, 6000, 8001, *range(9001, 9014, 2))


def euclid(table: RawTable) -> Layout | None:
    """Recognise a catalog of Euclid's MER pipeline."""
    filters = filters_of("euclid_", "VIS Y J H") | {"g_ext_jpcam": NO_CURVE}
    filters |= filters_of("decam_", "u g r i z", "{}_ext_decam")
    filters |= filters_of("lsst_baseline_", "u g r i z", "{}_ext_lsst")
    filters |= filters_of("cfht_megacam_", "u=u_9302 r=r_9602", "{}_ext_megacam")
    filters |= filters_of("panstarrs_", "i z", "{}_ext_panstarrs")
    filters |= filters_of("hsc_", "g z", "{}_ext_hsc")
    for p in ("", "mer_"):  # IRSA's tables have the prefix
        total = f"{p}flux_detection_total"
        apertures = [f"{n}fwhm_aper" for n in (2, 3, 1, 4)]
        # Apertures cover VIS too, but only with the total do they give a whole galaxy's light.
        kinds = [*apertures, "templfit", "sersic"]
        for kind in kinds if has(table, total) else [*kinds[4:], *apertures]:
            form = (f"{p}flux_{{}}_{kind}", f"{p}fluxerr_{{}}_{kind}")
            if not (found := survey(table, "Euclid MER", "uJy", filters, form)):
                continue
            z_columns = first_present(table, "phz_median", "phz_phz_median", "phz_mode_1")
            found, vis = replace(found, z_columns=z_columns), f"{p}flux_vis_{kind}"
            if kind not in apertures or not has(table, total, vis):
                return found
            factor, stack = Factor((total,), (vis,)), f"{p}flux_nir_stack_{kind}"
            if has(table, f"{p}vis_det", stack):  # the total is then that of the infrared image
                factor = replace(factor, where_zero=(f"{p}vis_det", Factor((total,), (stack,))))
            return found.corrected(factor, f"{total}/{vis}")
    return None


def hsc(table: RawTable) -> Layout | None:
    """Recognise a catalog of HSC-SSP."""
    sets = [
        (unit, f"{{}}_cmodel_{kind}", f"{{}}_cmodel_{kind}{error}")
        for unit, kind in (("nJy", "flux"), ("abmag", "mag"))
        for error in ("err", "sigma")
    ]
    sets.append(("abmag", "{}cmodel_mag", "{}cmodel_mag_err"))  # of the first release
    filters = filters_of("hsc_", "g r i z y") | filters_of("hsc_", "g r i z y", "forced_{}")
    # Another survey may name its columns so too.
    is_hsc = first_present(table, "object_id", "a_g", "a_i", "photoz_best")
    found = first_survey(table, "HSC-SSP", filters, *sets) if is_hsc else None
    return found and replace(found, z_columns=first_present(table, "photoz_best"))


def rubin(table: RawTable) -> Layout | None:
    """Recognise a catalog of the Rubin Observatory."""
    if not (first_present(table, "objectId", "coord_ra", "tract") or "i_cModelFlux" in table.names):
        return None
    kinds = ("cModel", "sersic", "kron", "gaap1p0", "gaap0p7", "gaap1p5", "gaapOptimal", "psf")
    sets = [("nJy", f"{{}}_{kind}Flux", f"{{}}_{kind}FluxErr") for kind in kinds]
    sets.insert(1, ("abmag", "{}_cModelMag", "{}_cModelMagErr"))
    return first_survey(table, "Rubin", filters_of("lsst_baseline_", "u g r i z y"), *sets)


def des(table: RawTable) -> Layout | None:
    """Recognise a catalog of the Dark Energy Survey."""
    if not first_present(table, "COADD_OBJECT_ID", "COADD_OBJECTS_ID"):
        return None
    found = first_survey(
        table,
        "DES",
        filters_of("decam_", "g r i z Y"),
        *(
            ("abmag", f"{fit}BDF_MAG_{{}}{end}", f"{fit}BDF_MAG_ERR_{{}}")
            for end in ("_CORRECTED", "")
            for fit in ("", "SOF_", "MOF_")
        ),
        ("abmag", "SOF_CM_MAG_CORRECTED_{}", "SOF_CM_MAG_ERR_{}"),
        ("abmag", "SOF_CM_MAG_{}", "SOF_CM_MAG_ERR_{}"),
        ("abmag", "MAG_AUTO_{}_DERED", "MAGERR_AUTO_{}"),
        ("abmag", "MAG_AUTO_{}", "MAGERR_AUTO_{}"),
    )
    z_columns = first_present(table, "DNF_Z", "DNF_ZMEAN_SOF", "DNF_ZMC_SOF", "BPZ_ZMC_SOF")
    return found and replace(found, z_columns=z_columns)


def _is_north(table: RawTable) -> Bools | None:
    if has(table, "PHOTSYS"):
        return np.strings.upper(table.column("PHOTSYS").texts()) == "N"
    return np.isin(table.numbers("RELEASE"), _NORTHERN_RELEASES) if has(table, "RELEASE") else None


def with_northern_bands(table: RawTable) -> RawTable:
    """The Legacy Surveys put two telescopes' fluxes in one column. This gives each its own."""
    is_legacy = has(table, "FLUX_G", "FLUX_IVAR_G", "FLUX_R", "FLUX_IVAR_R")
    if (
        not is_legacy
        or (is_north := _is_north(table)) is None
        or is_north.all()
        or not is_north.any()
    ):
        return table
    columns, added = {column.name: column for column in table.columns}, []
    for band in _NORTH:
        for column in filter(None, map(table.find, (f"FLUX_{band}", f"FLUX_IVAR_{band}"))):
            south, north = (blanked(column.cells, pa.array(own)) for own in (is_north, ~is_north))
            columns[column.name] = replace(column, cells=south)
            added.append(replace(column, name=f"{column.name}_NORTH", cells=north))
    note = f"{is_north.sum():,} rows are from the north, and have BASS and MzLS bands of their own."
    return replace(table, columns=tuple(columns.values())).with_columns(added, note)


def legacy_surveys(table: RawTable) -> Layout | None:
    """Recognise a catalog of the Legacy Surveys."""
    marks = ("FLUX_IVAR_W1", "MW_TRANSMISSION_G", "PHOTSYS", "BRICKID", "TARGETID", "LS_ID")
    if not (has(table, "FLUX_G", "FLUX_IVAR_G") and first_present(table, *marks)):
        return None
    is_north = _is_north(table)
    filters = filters_of("decam_", "g r i z") | filters_of("wise_", "w1 w2 w3 w4")
    filters |= {f"{band}_NORTH": name for band, name in _NORTH.items()}
    filters |= _NORTH if is_north is not None and is_north.all() else {}
    found = survey(table, "Legacy Surveys", "nanomaggies", filters, ("FLUX_{}", "FLUX_IVAR_{}"))
    if found and is_north is None:
        found = found.warning(
            "There is no PHOTSYS or RELEASE, so the bands were taken as DECam's. North of 32 "
            "degrees they are BASS's and MzLS's: add --band FLUX_G=bass_g, and so on."
        )
    return found and replace(found, id_column="".join(first_present(table, "TARGETID", "LS_ID")))


def sdss_casjobs(table: RawTable) -> Layout | None:
    """Recognise a catalog of SDSS, as CasJobs serves it."""
    kinds = ("model", "cModel", "petro")
    found = first_survey(
        table,
        "SDSS CasJobs",
        _SDSS,
        ("sdssmag", "dered_{}", "err_{}"),
        ("sdssmag", "dered_{}", "modelMagErr_{}"),
        *(("nanomaggies", f"{kind}Flux_{{}}", f"{kind}FluxIvar_{{}}") for kind in kinds),
        *(("sdssmag", f"{kind}Mag_{{}}", f"{kind}MagErr_{{}}") for kind in kinds),
        *([("sdssmag", "{}", "err_{}")] if first_present(table, "objID", "specObjID") else []),
    )
    # Other surveys have borrowed these names, but add a y band or lack a u band.
    if not found or not any(name.endswith("u") for name in found.bands):
        return None
    if first_present(table, *(pair.column[:-1] + "y" for pair in found.pairs[:1])):
        return None
    is_asinh = found.unit == "sdssmag"
    return replace(found, fixed_units=dict.fromkeys(found.bands, "sdssmag") if is_asinh else {})


def gama(table: RawTable) -> Layout | None:
    """Recognise a catalog of GAMA, gkv or LAMBDAR."""
    if not first_present(table, "CATAID", "uberID"):
        return None
    shared = filters_of("galex_", "FUV NUV") | filters_of("wise_", "w1 w2 w3 w4")
    shared |= filters_of("vista_vircam_", "Y J H K=Ks")
    shared |= filters_of("herschel_pacs_", "100 160", "P{}")
    shared |= filters_of("herschel_spire_", "250 350 500", "S{}")
    gkv = shared | filters_of("vst_omegacam_", "u g r i") | {"Z": "vista_vircam_Z"}
    forms = (("flux_{}t", "flux_err_{}t"), ("flux_PSF_{}", "flux_PSF_err_{}"))
    if found := survey(table, "GAMA gkv", "Jy", gkv, *forms):
        return replace(found, id_column="".join(first_present(table, "uberID")))
    lambdar = shared | _SDSS | {"X": "vista_vircam_Z"}
    found = survey(table, "GAMA LAMBDAR", "Jy", lambdar, ("{}_flux", "{}_fluxerr"))
    return replace(found, is_unit_assumed=True) if found and has(table, "r_flux") else None


def kids(table: RawTable) -> Layout | None:
    """Recognise a catalog of KiDS."""
    if not first_present(table, "KIDS_TILE", "THELI_NAME", "SG2DPHOT"):
        return None
    filters = filters_of("vst_omegacam_", "u g r i") | filters_of("vista_vircam_", "Z Y J H Ks")
    if not (found := survey(table, "KiDS", "abmag", filters, ("MAG_GAAP_{}", "MAGERR_GAAP_{}"))):
        return None
    found = replace(found, z_columns=first_present(table, "Z_B"))
    if not has(table, "MAG_AUTO", "MAG_GAAP_r"):
        return found
    factor = Factor(magnitudes=("MAG_AUTO",), less_magnitudes=("MAG_GAAP_r",))
    return found.corrected(factor, "10^(-0.4 (MAG_AUTO - MAG_GAAP_r))")


def nasa_sloan_atlas(table: RawTable) -> Layout | None:
    """Recognise a catalog of the NASA-Sloan Atlas."""
    if not has(table, "NSAID"):
        return None
    filters = dict(zip("0123456", ("galex_FUV", "galex_NUV", *_SDSS.values()), strict=True))
    stems = ("ELPETRO_NMGY", "SERSIC_NMGY", "NMGY")
    sets = (("nanomaggies", f"{stem}[{{}}]", f"{stem}_IVAR[{{}}]") for stem in stems)
    return first_survey(table, "NASA-Sloan Atlas", filters, *sets)


def pan_starrs(table: RawTable) -> Layout | None:
    """Recognise a catalog of Pan-STARRS."""
    if not first_present(table, "raMean", "raStack", "primaryDetection"):
        return None
    sets = (("abmag", f"{{}}{kind}KronMag", f"{{}}{kind}KronMagErr") for kind in ("", "Mean"))
    return first_survey(table, "Pan-STARRS", filters_of("panstarrs_", "g r i z y"), *sets)


WIDE_SURVEYS = (
    *(euclid, hsc, rubin, des, legacy_surveys, sdss_casjobs, gama),
    *(kids, nasa_sloan_atlas, pan_starrs),
)
