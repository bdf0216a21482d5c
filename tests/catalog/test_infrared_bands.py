"""Infrared bands: their names, and their fluxes against published colour corrections."""

import numpy as np
import pytest
from astropy import units as u
from astropy.modeling.models import BlackBody
from sedpy import observate

import dbviz
from engine.catalog.bands.band_names import match_band
from engine.catalog.bands.filters import Filter, filter_names, load_filter
from engine.catalog.bands.quoted_fluxes import as_quoted
from engine.catalog.plan import is_built_in
from engine.catalog.planning.choose_filters import filter_named
from engine.errors import CatalogError

UM_GHZ = 299792.458


def correction(band, nominal_um, fnu):
    """The quoted flux over the true one, for a spectrum that is a function of µm."""
    curve, factor = as_quoted(load_filter(band) if isinstance(band, str) else band)
    return factor * curve.mean(fnu(curve.wavelength_aa / 1e4)) / fnu(nominal_um)


def power_law(alpha):
    return lambda um: um ** -float(alpha)


def blackbody(kelvin, beta=0):
    return lambda um: um ** (-3.0 - beta) / np.expm1(14387.77 / (um * kelvin))


# The observatories' corrections for Fν ∝ ν^α at α = -3, 0 and 2, which ChrisFit's
# Colour_Corrections_*.csv list as reciprocals. Name: (nominal µm, corrections, tolerance).
POWER_LAWS = {
    "iras_12": (12, (0.91, 1.10, 1.47), 0.025),
    "iras_25": (25, (0.89, 1.10, 1.41), 0.01),
    "iras_60": (60, (1.02, 1.05, 1.32), 0.015),
    "iras_100": (100, (1.02, 1.01, 1.09), 0.01),
    "spitzer_mips_24": (23.675, (0.967, 0.967, 1.001), 0.002),
    "spitzer_mips_70": (71.42, (0.933, 0.932, 1.001), 0.002),
    "spitzer_mips_70_dpe": (71.42, (0.933, 0.932, 1.001), 0.002),
    "spitzer_mips_160": (155.9, (0.965, 0.965, 1.000), 0.002),
    "herschel_pacs_70": (70, (1.043, 0.995, 1.016), 0.002),
    "herschel_pacs_100": (100, (1.037, 1.000, 1.033), 0.005),
    "herschel_pacs_160": (160, (1.056, 1.004, 1.075), 0.02),
}


@pytest.mark.parametrize("name", POWER_LAWS)
def test_power_laws_need_the_published_corrections(name):
    nominal_um, published, tolerance = POWER_LAWS[name]
    found = [correction(name, nominal_um, power_law(alpha)) for alpha in (-3, 0, 2)]
    assert found == pytest.approx(published, rel=tolerance)


# The polynomials in α of fastcc (M. Peel), for the release of 2013. They give the reciprocal.
PLANCK = {
    857: (1.0015814, -0.00154559, -0.00421434),
    545: (0.9852726, -0.01683206, -0.00393032),
    353: (0.9834889, -0.01869916, -0.0031923),
    217: (0.9843917, -0.01793987, -0.00345606),
    143: (1.0115104, 0.00670483, -0.00465519),
    100: (0.9957806, -0.0079764, -0.00431805),
}


@pytest.mark.parametrize("ghz", PLANCK)
@pytest.mark.parametrize("alpha", [0, 2, 4])
def test_planck_needs_the_published_corrections(ghz, alpha):
    found = correction(f"planck_hfi_{ghz}", UM_GHZ / ghz, power_law(alpha))
    assert 1 / found == pytest.approx(np.polyval(PLANCK[ghz][::-1], alpha), rel=0.004)


@pytest.mark.parametrize(
    ("ghz", "published"),
    [(100, 244.0960), (143, 371.7327), (217, 483.6874), (353, 287.4517), (545, 58.0356)],
)
def test_planck_turns_kelvin_to_flux_as_published(ghz, published):
    """Planck's MJy/sr for 1 K of the CMB, which the bands' edges were not fitted to."""

    def megajansky_per_kelvin(um):
        step = np.diff([BlackBody(k * u.K)(um * u.um).value for k in (2.7250, 2.7260)], axis=0)
        return step[0] / 1e-3 * 1e17

    curve, factor = as_quoted(load_filter(f"planck_hfi_{ghz}"))
    found = factor * curve.mean(megajansky_per_kelvin(curve.wavelength_aa / 1e4))
    assert found == pytest.approx(published, rel=0.004)


@pytest.mark.parametrize(("um", "offset_mag"), [(250, 0.0122), (350, 0.0095), (500, 0.0073)])
def test_spire_is_quoted_for_point_sources(um, offset_mag):
    """Table 1 of B. Johnson's note on Herschel's photometry, which comes with astro-sedpy."""
    factor = as_quoted(load_filter(f"herschel_spire_{um}"))[1]
    assert 2.5 * np.log10(factor) == pytest.approx(offset_mag, abs=3e-4)


@pytest.mark.parametrize(("um", "published"), [(250, 0.9668), (350, 0.9693), (500, 0.9897)])
def test_spire_curves_count_photons(um, published):
    """ChrisFit lists the reciprocal at α = 3 for extended sources, whose beam grows as λ^1.7."""
    steep, reference = (
        correction(f"herschel_spire_{um}", um, power_law(alpha - 1.7)) for alpha in (3, -1)
    )
    assert reference / steep == pytest.approx(published, rel=0.01)


@pytest.mark.parametrize(
    ("band", "nominal_um", "published"),
    [
        ("w1", 3.3526, 0.9907),
        ("w2", 4.6028, 0.9935),
        ("w3", 11.5608, 0.9169),
    ],
)
def test_wise_curves_count_photons(band, nominal_um, published):
    """Wright et al. 2010 give the signal of a constant Fν over that of ν^-2."""
    assert 1 / correction(f"wise_{band}", nominal_um, power_law(-2)) == pytest.approx(
        published, abs=5e-4
    )


def test_w4_is_the_revised_curve():
    """Brown et al. 2014 move the effective wavelength of Wright et al. 2010 by 3.3%, to 22.8 µm."""
    curve = load_filter("wise_w4")
    signal = curve.mean(power_law(-2)(curve.wavelength_aa / 1e4)) / power_law(-2)(22.0883 * 1.033)
    assert 1 / signal == pytest.approx(0.9905, abs=5e-4)
    assert filter_names().count("wise_w4") == 1


def test_w4_is_quoted_as_wises_catalogs_have_it():
    """By Brown et al. 2014, Vega has an AB magnitude of 6.66, where the catalogs take 6.59."""
    factor = as_quoted(load_filter("wise_w4"))[1]
    assert 2.5 * np.log10(factor) == pytest.approx(6.66 - 6.59, abs=0.005)


def test_a_users_copy_of_the_laboratory_w4_needs_no_factor():
    laboratory = observate.Filter("wise_w4")
    band = Filter("WISE_W4", laboratory.wavelength, laboratory.transmission)
    assert as_quoted(band) == (band, pytest.approx(1, abs=1e-3))


@pytest.mark.parametrize(
    ("channel", "nominal_um"), [(1, 3.550), (2, 4.493), (3, 5.731), (4, 7.872)]
)
def test_irac_needs_no_factor(channel, nominal_um):
    found = correction(f"spitzer_irac_ch{channel}", nominal_um, power_law(-1))
    assert found == pytest.approx(1, abs=0.004)


@pytest.mark.parametrize(
    ("name", "nominal_um", "reference"),
    [
        ("iras_60", 60, power_law(-1)),
        ("herschel_pacs_160", 160, power_law(-1)),
        ("herschel_spire_500", 500, power_law(-1)),
        ("planck_hfi_353", UM_GHZ / 353, power_law(-1)),
        ("spitzer_mips_24", 23.675, blackbody(10_000)),
    ],
)
def test_the_reference_spectrum_needs_no_correction(name, nominal_um, reference):
    assert correction(name, nominal_um, reference) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    "name", ["sdss_g0", "jwst_f2100w", "wise_w3", "spitzer_irac_ch4", "jcmt_scuba2_850", "alma_1mm"]
)
def test_other_bands_are_plain_means(name):
    assert as_quoted(load_filter(name)) == (load_filter(name), 1.0)


def copy_of(known, name, stretch=1.0, power=0):
    curve = load_filter(known)
    return Filter(
        name, curve.wavelength_aa * stretch, curve.transmission * curve.wavelength_aa**power
    )


@pytest.mark.parametrize("name", ["mips_24", "MIPS24um", "F325 mips/24"])
def test_an_own_curve_takes_the_convention_of_its_name(name):
    own = copy_of("spitzer_mips_24", name, stretch=1.01)
    assert as_quoted(own)[0] == own
    assert correction(own, 23.675, blackbody(10_000)) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(("name", "stretch"), [("mips_24", 1.2), ("mips_70", 1), ("mine", 1)])
def test_an_own_curve_elsewhere_or_of_another_name_takes_none(name, stretch):
    own = copy_of("spitzer_mips_24", name, stretch)
    assert as_quoted(own) == (own, 1.0)


def test_an_own_copy_that_counts_energy_is_converted():
    own = copy_of("herschel_pacs_70", "pacs70", power=1)
    assert correction(own, 70, power_law(2)) == pytest.approx(1.016, abs=0.002)


@pytest.mark.parametrize(("um", "pivot_um"), [(450, 449.6), (850, 854.4)])
def test_scuba2_is_where_eazy_lists_it(um, pivot_um):
    assert load_filter(f"jcmt_scuba2_{um}").pivot_aa / 1e4 == pytest.approx(pivot_um, rel=0.003)


@pytest.mark.parametrize(
    ("name", "um"),
    [
        ("alma_band3", UM_GHZ / 97.5),
        ("alma_band6", UM_GHZ / 233),
        ("alma_band7", UM_GHZ / 343.5),
        ("alma_343.5GHz", UM_GHZ / 343.5),
        ("alma_870um", 870),
        ("noema_1.3mm", 1300),
        ("narrow_3mm", 3000),
    ],
)
def test_a_narrow_band_gives_the_flux_at_its_frequency(name, um):
    assert correction(name, um, power_law(4)) == pytest.approx(1, abs=0.003)
    assert is_built_in(load_filter(name))
    assert filter_named(name, []) == load_filter(name)


def read_bands(read, *columns, **options):
    header = " ".join(f"{column} {column}_err" for column in ("F444W", *columns))
    catalog = read(f"id z {header}\n1 1.0" + " 2.0 0.1" * (len(columns) + 1), unit="uJy", **options)
    return [band.filter.name for band in catalog.bands[1:]], catalog


NAMES = {
    "jwst_f770w": "MIRI_F770W jwst.miri.F770W F770W",
    "wise_w3": "WISE_12 WISE3 wise_12um",
    "wise_w1": "WISE_3.4",
    "spitzer_irac_ch4": "Spitzer_8.0 IRAC_8um",
    "spitzer_mips_70": "MIPS2 Spitzer_70 mips_70um f_mips_70",
    "herschel_pacs_100": "PACS_green f_pacs_green PACS100um Herschel_100 pacs_100µm",
    "herschel_spire_250": "PSW SPIRE_250 herschel.spire.PSW",
    "iras_60": "IRAS_60 IRAS3 iras60um",
    "jcmt_scuba2_850": "scuba2_850 SCUBA850 jcmt.scuba2.850 S850 S_850_deboost f850um",
    "planck_hfi_353": "Planck_850 planck_353 HFI_353GHz",
    "alma_band6": "ALMA_B6 alma_band6 ALMA_6",
    "alma_230GHz": "alma_230GHz ALMA_B6_230GHz flux_230ghz_alma",
    "alma_92.5GHz": "alma_92.5GHz alma_92p5GHz",
    "alma_870um": "ALMA_870um ALMA870micron",
    "alma_1.3mm": "alma_1.3mm ALMA_1p3mm alma_1_3mm alma_band6_1.3mm",
    "alma_3mm": "alma_3mm alma_band3_3mm",
    "noema_2mm": "noema_2mm",
    "narrow_1.1mm": "S_1.1mm",
}


@pytest.mark.parametrize(
    ("column", "name"), [(column, name) for name in NAMES for column in NAMES[name].split()]
)
def test_names_in_catalogs(read, column, name):
    assert read_bands(read, column)[0] == [name]


@pytest.mark.parametrize(
    "column",
    [
        "alma_13mm",
        "alma_087mm",
        "alma_0mm",
        "alma_92_5GHz",
        "alma_3_97GHz",
        "vla_3GHz",
        "wise_3um",
        "planck_100um",
        "b6",
        "band7",
    ],
)
def test_a_doubtful_name_is_left_out_with_a_note(read, column):
    filters, catalog = read_bands(read, column)
    assert filters == []
    assert any(f"known: {column}" in warning for warning in catalog.warnings)


def test_a_lost_point_makes_another_band(read):
    assert read_bands(read, "alma_13mm", "alma_1.3mm")[1].bands[1].name == "alma_1.3mm"
    assert not match_band("alma_13mm").filters
    with pytest.raises(CatalogError):
        load_filter("alma_13mm")


@pytest.mark.parametrize(
    ("columns", "filters"),
    [
        (
            "f24 f70 f100 f160 f250",
            "spitzer_mips_24 spitzer_mips_70 herschel_pacs_100 herschel_pacs_160 "
            "herschel_spire_250",
        ),
        ("f24 f70 f160", "spitzer_mips_24 spitzer_mips_70 spitzer_mips_160"),
        ("fnu_25 fnu_60 fnu_100", "iras_25 iras_60 iras_100"),
        ("f500 f850 f1100", "herschel_spire_500 jcmt_scuba2_850 narrow_1100um"),
    ],
)
def test_wavelengths_alone_are_assumed_with_a_note(read, columns, filters):
    found, catalog = read_bands(read, *columns.split())
    assert found == filters.split()
    assert any(f" {columns.split()[0]} as {found[0]}" in note for note in catalog.warnings)


@pytest.mark.parametrize("columns", ["f125 f160 f850", "flux_23 flux_24 flux_25", "f24 f125 f160"])
def test_numbers_among_others_are_no_wavelengths(read, columns):
    assert read_bands(read, *columns.split())[0] == []


@pytest.mark.parametrize(
    ("column", "note"),
    [
        ("ALMA_B6", "ALMA_B6 is taken at 233 GHz"),
        ("SCUBA850", "SCUBA850 is taken through SCUBA-2's curve"),
        ("f100", "f100 is taken as herschel_pacs_100, not iras_100"),
    ],
)
def test_a_stand_in_is_noted(read, caplog, column, note):
    with caplog.at_level("INFO", logger="dbviz"):
        read_bands(read, column)
    assert note in caplog.text


def test_f160_alone_is_asked_about(read):
    with pytest.raises(dbviz.InputError, match=r"f160: herschel_pacs_160.*wfc3_ir_f160w"):
        read_bands(read, "f160")


@pytest.mark.parametrize(
    ("column", "given", "name"),
    [
        ("dust", "alma_1.3mm", "alma_1.3mm"),
        ("dust", "250 GHz", "narrow_250GHz"),
        ("ALMA_B6", "ALMA_265ghz", "alma_265GHz"),
        ("f70", "mips", "spitzer_mips_70"),
        ("S_1.2mm", "noema", "noema_1.2mm"),
    ],
)
def test_the_user_can_name_the_band(read, column, given, name):
    assert read_bands(read, column, bands={column: given})[0] == [name]
