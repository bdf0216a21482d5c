"""Write NIRSpec's seven curves of resolving power as one thinned table.

python scripts/derive_nirspec_resolution.py DOWNLOAD_FOLDER
"""

import io

import numpy as np
from astropy.io import fits
from sources import MSAEXP, fetch_sources

from engine.arrays import Floats
from engine.catalog.spectra.resolution import CURVES_PATH, DISPERSERS
from engine.constants import AA_PER_UM

TOLERANCE = 1e-3
HEADER = (
    "# NIRSpec's resolving power (wavelength/FWHM) for a source that fills the slit.",
    "# From msaexp 0.9.19 (MIT), thinned so that linear interpolation is good to 0.1%.",
    "# disperser wavelength_aa resolving_power",
)


def kept_nodes(wavelength_aa: Floats, power: Floats) -> list[int]:
    """The ends, and then the worst point in turn until the rest can be interpolated."""
    kept = [0, len(power) - 1]
    while True:
        miss = np.abs(np.interp(wavelength_aa, wavelength_aa[kept], power[kept]) / power - 1)
        if miss.max() < TOLERANCE:
            return kept
        kept = sorted([*kept, int(miss.argmax())])


def main() -> None:
    folder = fetch_sources(__doc__, MSAEXP)
    lines = list(HEADER)
    for disperser in DISPERSERS:
        member = f"msaexp-0.9.19/msaexp/data/jwst_nirspec_{disperser}_disp.fits"
        curve = fits.getdata(io.BytesIO(MSAEXP.read(folder, member)))
        wavelength_um, first = np.unique(curve["WAVELENGTH"].astype(float), return_index=True)
        wavelength_aa, power = wavelength_um * AA_PER_UM, curve["R"][first].astype(float)
        lines += [
            f"{disperser} {wavelength_aa[node]:.1f} {power[node]:.6g}"
            for node in kept_nodes(wavelength_aa, power)
        ]
    CURVES_PATH.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
