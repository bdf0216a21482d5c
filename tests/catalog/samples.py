"""Random catalogs, and every format to write them in."""

import gzip
from dataclasses import dataclass

import numpy as np
from astropy.table import MaskedColumn, Table
from sedpy.observate import Filter

BANDS = {
    "ACS_F606W": "acs_wfc_f606w",
    "WFC3_F160W": "wfc3_ir_f160w",
    "sdss_r": "sdss_r0",
    "VISTA_Ks": "vista_vircam_Ks",
    "IRAC1": "spitzer_irac_ch1",
}
AWKWARD_IDS = ["007", "1237648720693755918", "NGC 1275", "1e5", "<b>x</b>", "3.10", "nan"]
UJY_PER_UNIT = {
    "uJy": 1,
    "nJy": 1e-3,
    "mJy": 1e3,
    "Jy": 1e6,
    "cgs": 1e29,
    "maggies": 3630.78054770e6,
    "nanomaggies": 3.63078054770,
    "zp25": 0.363078054770,
    "zp31.4": 1e-3,
}
UNITS = [*UJY_PER_UNIT, "abmag", "vegamag"]


@dataclass
class Sample:
    ids: list
    redshift: np.ndarray
    flux_ujy: np.ndarray
    error_ujy: np.ndarray

    def table(self, unit="uJy"):
        table = Table({"id": self.ids, "redshift": self.redshift})
        for (name, curve), flux, error in zip(
            BANDS.items(), self.flux_ujy.T, self.error_ujy.T, strict=True
        ):
            if unit in UJY_PER_UNIT:
                value, sigma = flux / UJY_PER_UNIT[unit], error / UJY_PER_UNIT[unit]
            else:
                offset = Filter(curve).ab_to_vega if unit == "vegamag" else 0
                value, sigma = 23.9 - 2.5 * np.log10(flux) + offset, 2.5 / np.log(10) * error / flux
            for label, values in ((name, value), (f"{name}_err", sigma)):
                table[label] = MaskedColumn(np.nan_to_num(values), mask=np.isnan(values))
        return table

    def assert_read_as(self, catalog):
        assert catalog.ids.tolist() == self.ids
        assert [band.filter.name for band in catalog.bands] == list(BANDS.values())
        np.testing.assert_allclose(catalog.redshift, self.redshift, rtol=1e-7)
        np.testing.assert_allclose(catalog.flux_ujy, self.flux_ujy, rtol=1e-6)
        np.testing.assert_allclose(catalog.error_ujy, self.error_ujy, rtol=1e-6)
        assert not catalog.is_limit.any()


def random_sample(seed, rows=9, positive=False):
    random = np.random.default_rng(seed)
    flux_ujy = 10 ** random.uniform(-0.5, 1.2, (rows, len(BANDS)))
    error_ujy = flux_ujy * random.uniform(0.02, 0.3, flux_ujy.shape)
    if not positive:
        flux_ujy[random.random(flux_ujy.shape) < 0.1] *= -0.1
    missing = random.random(flux_ujy.shape) < 0.15
    missing[:, 0] = False
    flux_ujy[missing] = error_ujy[missing] = np.nan
    ids = [*random.permutation(AWKWARD_IDS).tolist(), *map(str, range(100, 100 + rows))][:rows]
    return Sample(ids, random.uniform(0.5, 2, rows).round(4), flux_ujy, error_ujy)


def _astropy(file_format, masked_as=None, **options):
    def write(table, path):
        (table if masked_as is None else table.filled(masked_as)).write(
            path, format=file_format, **options
        )

    return write


def _gzipped_fits(table, path):
    table.write(path, format="fits")
    path.write_bytes(gzip.compress(path.read_bytes()))


def _sextractor(table, path):
    header = [f"# {n:3d} {name:<16} Some words" for n, name in enumerate(table.colnames, 1)]
    rows = [
        " ".join([f'"{row[0]}"', *(f"{v:.9e}" for v in list(row)[1:])]) for row in table.filled(-99)
    ]
    path.write_text("\n".join([*header, *rows]) + "\n")


def _mrt(table, path):
    rule, lines = "-" * 80, ["Title: A sample", "=" * 80, "Byte-by-byte Description of file: t.txt"]
    lines += [rule, "   Bytes Format Units Label Explanations", rule, "   1- 20 A20 --- id Name"]
    for n, name in enumerate(table.colnames[1:]):
        lines.append(f" {22 + 17 * n:3d}-{37 + 17 * n:3d} E16.9 --- {name} ? A value")
    lines.append(rule)
    for row in table:
        cells = [" " * 16 if v is np.ma.masked else f"{v:16.9e}" for v in list(row)[1:]]
        lines.append(" ".join([f"{row[0]:<20}", *cells]).rstrip())
    path.write_text("\n".join(lines) + "\n")


WRITERS = {
    "fits": _astropy("fits"),
    "fits.gz": _gzipped_fits,
    "ecsv": _astropy("ascii.ecsv"),
    "ecsv with commas": _astropy("ascii.ecsv", delimiter=","),
    "csv": _astropy("ascii.csv"),
    "tsv": _astropy("ascii.tab"),
    "whitespace": _astropy("ascii.basic"),
    "commented header": _astropy("ascii.commented_header", -99),
    "fixed width with bars": _astropy("ascii.fixed_width"),
    "fixed width with a rule": _astropy("ascii.fixed_width_two_line"),
    "votable": _astropy("votable"),
    "binary votable": _astropy("votable", tabledata_format="binary2"),
    "ipac": _astropy("ascii.ipac"),
    "parquet": _astropy("parquet"),
    "sextractor": _sextractor,
    "mrt": _mrt,
}
