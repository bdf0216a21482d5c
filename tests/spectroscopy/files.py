"""Small spectra in each archive's format."""

import numpy as np
from astropy import units
from astropy.io import fits

FLAM = units.erg / units.s / units.cm**2 / units.AA
COUNT = 40
WAVE_AA = 6000 + 2.0 * np.arange(COUNT)
WAVE_UM = np.linspace(3, 5, COUNT)
FLUX = 5 + np.sin(np.arange(COUNT))
ERROR = 0.2 + 0.01 * np.arange(COUNT)
DESI_ID = 39627835576420141


def in_ujy(flux, unit, wavelength_aa):
    return (flux * unit).to_value(units.uJy, units.spectral_density(wavelength_aa * units.AA))


def table(extname="", keywords=None, /, **columns):
    """Each column is its values, or its values and their unit."""
    parts = {name: own if isinstance(own, tuple) else (own, "") for name, own in columns.items()}
    arrays = {name: np.asarray(values) for name, (values, _) in parts.items()}
    rows = np.zeros(
        len(next(iter(arrays.values()))), [(n, a.dtype, a.shape[1:]) for n, a in arrays.items()]
    )
    for name, array in arrays.items():
        rows[name] = array
    hdu = fits.BinTableHDU(rows, name=extname)
    for name, (_, unit) in parts.items():
        hdu.columns[name].unit = unit
    hdu.header.update(keywords or {})
    return hdu


def write(path, *hdus, **keywords):
    primary = fits.PrimaryHDU()
    primary.header.update(keywords)
    fits.HDUList([primary, *hdus]).writeto(path, overwrite=True)
    return path


def flags(**bits_at):
    """Zeros, but for the pixels named as p3=1."""
    values = np.zeros(COUNT, dtype=np.int32)
    for pixel, bits in bits_at.items():
        values[int(pixel[1:])] = bits
    return values


def extraction(source=7, factor=1.0, **changes):
    columns = {
        "WAVELENGTH": (WAVE_UM, "um"),
        "FLUX": (factor * FLUX * 1e-6, "Jy"),
        "FLUX_ERROR": (ERROR * 1e-6, "Jy"),
        "FLUX_VAR_POISSON": (ERROR**2 * 1e-13, "Jy^2"),
        "SURF_BRIGHT": (FLUX, "MJy/sr"),
        "DQ": flags(p3=1, p4=4).astype(np.uint32),
    }
    return table(
        "EXTRACT1D", {"SOURCEID": source, "SRCNAME": f"1345_{source}"}, **columns | changes
    )


def x1d(path, *extractions, grating="G395M"):
    return write(path, *(extractions or [extraction()]), INSTRUME="NIRSPEC", GRATING=grating)


def dja(path):
    columns = {"wave": (WAVE_UM, "um"), "flux": (FLUX, "uJy"), "err": (ERROR, "uJy")}
    return write(path, table("SPEC1D", {"GRATING": "PRISM", "BUNIT": "mJy"}, **columns))


def sdss(path, **summary):
    coadd = table(
        "COADD",
        flux=FLUX,
        loglam=3.7 + 1e-4 * np.arange(COUNT),
        ivar=np.where(flags(p0=1), 0, ERROR**-2),
        and_mask=flags(p5=2**25, p6=2**8),
        wdisp=np.where(flags(p0=1), 0, 1.0),
    )
    summary = {"Z": 0.1, "ZWARNING": 0, "CLASS": b"GALAXY"} | summary
    return write(path, coadd, table("SPECOBJ", **{key: [own] for key, own in summary.items()}))


def desi(path, ids=(DESI_ID,), compress_mask=False):
    """Arms of 40 pixels that overlap by 10. The flux is the arm's number times the row's."""
    hdus = [table("FIBERMAP", TARGETID=list(ids))]
    profile = np.exp(-0.5 * (np.arange(-5, 6) / 0.9) ** 2)
    for number, arm in enumerate("BRZ", 1):
        ones = np.ones((len(ids), COUNT))
        images = {
            "WAVELENGTH": 5000 + 0.8 * (np.arange(COUNT) + 30 * (number - 1)),
            "FLUX": ones * number * np.arange(1, len(ids) + 1)[:, None],
            "IVAR": ones * number,
            "MASK": (ones * flags(p2=1)).astype(np.uint32),
            "RESOLUTION": ones[:, None, :] * (profile / profile.sum())[:, None],
        }
        for what, image in images.items():
            kind = fits.CompImageHDU if compress_mask and what == "MASK" else fits.ImageHDU
            hdus.append(kind(image, name=f"{arm}_{what}"))
    redshifts = 0.5 + 0.1 * np.arange(len(ids))
    warnings = [4 * (row == 2) for row in range(len(ids))]
    redrock = table("REDSHIFTS", TARGETID=list(ids)[::-1], Z=redshifts[::-1], ZWARN=warnings[::-1])
    return write(path, *hdus, redrock)


def eso(
    path, ucd="em.wl;obs.atmos", unit="10**(-16)erg.cm**(-2).s**(-1).angstrom**(-1)", **primary
):
    hdu = table(
        "SPECTRUM",
        {"TUCD1": ucd},
        WAVE=([WAVE_AA / 10], "nm"),
        FLUX=([FLUX], unit),
        ERR=([ERROR], unit),
        QUAL=[flags(p7=32)],
        FLUX_REDUCED=([FLUX * 99], "adu"),
    )
    keywords = {"PRODCATG": "SCIENCE.SPECTRUM", "INSTRUME": "XSHOOTER", "SPEC_RES": 5400.0}
    return write(path, hdu, **keywords | primary)


def text(path, header="", columns=(WAVE_AA, FLUX, ERROR), delimiter=" "):
    rows = [delimiter.join(f"{cell:.10g}" for cell in row) for row in zip(*columns, strict=True)]
    path.write_text("\n".join([header, *rows, ""]).lstrip("\n"), encoding="utf-8")
    return path


def fast(path):
    lower_aa = 20_000 + 30.0 * np.arange(COUNT)
    return text(path, "# wl_low wl_up F1 E1", (lower_aa, lower_aa + 30, FLUX, ERROR))


def described_text(path):
    return text(path, "# resolution: 500\nwave[A],flux[uJy],err[uJy]", delimiter=",")


WRITERS = (x1d, dja, sdss, desi, eso, fast, described_text)
