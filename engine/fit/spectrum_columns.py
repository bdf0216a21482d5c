"""What a row of results says of a galaxy's spectrum."""

from engine.catalog.catalog import Galaxy
from engine.catalog.edit import range_texts
from engine.posterior.spectrum_fit import SpectrumFit
from engine.settings.columns import LISTED_LINES, Row


def spectrum_entries(galaxy: Galaxy, found: SpectrumFit | None, problem: str) -> Row:
    """Return the spectrum's columns of a row of results. `problem` says why it was not fitted."""
    row: Row = {
        "spectrum": galaxy.spectrum.written if galaxy.spectrum else "",
        "spectrum_note": problem,
        "masked": ";".join(range_texts(galaxy.masked_aa)),
    }
    if found is None:
        return row
    prepared = found.prepared
    row |= {
        "spectrum_digest": prepared.observed.digest[:16],
        "spectrum_note": " ".join(prepared.notes),
        "n_pixels": found.pixel_count,
        "chi2_spectrum": found.chi2,
        "noise_scale": prepared.noise_scale,
    }
    row["sigma_lo"], row["sigma"], row["sigma_hi"] = prepared.kinematics.dispersion_km_s
    listed = [item for item in found.lines if item.line.keys[0] in LISTED_LINES]
    for line, flux, error, _ in listed:
        row[f"line_{line.keys[0]}"], row[f"line_{line.keys[0]}_err"] = flux, error
    row["line_blends"] = ";".join("+".join(item.line.keys) for item in listed if item.line.keys[1:])
    return row
