"""How far the model's light may be from a real galaxy's, as a fraction of the flux."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Floats
from engine.catalog.bands.filters import Filter
from engine.constants import AA_PER_UM, LYMAN_ALPHA_AA
from engine.emission.lyman_alpha import lyman_alpha_scatter_aa

# The model's own error against rest wavelength in µm: stellar libraries and dust are least sure in
# the far ultraviolet, and in the near infrared, where evolved giants and hot dust shine.
_OF_STARLIGHT = {0.0912: 0.15, 0.13: 0.06, 0.2: 0.04, 0.35: 0.02, 0.8: 0.02, 1.5: 0.04, 2.5: 0.06}
# Three parameters describe the mid-infrared only roughly, and there is no radio emission.
_WITH_DUST = _OF_STARLIGHT | {3.3: 0.12, 6: 0.15, 40: 0.15, 100: 0.1, 1000: 0.1, 3000: 0.3}
# With a free redshift, a band can pass into the light of dust although the model has none.
_WITHOUT_DUST = _OF_STARLIGHT | {3.3: 0.25, 5: 0.6}
_IGM_SCATTER = 0.3  # of its optical depth, from one line of sight to another


def starlight_error(rest_aa: Floats, shares: dict[float, float] = _OF_STARLIGHT) -> Floats:
    """Return the model's fractional error at rest wavelengths. `shares` tabulates it in µm."""
    return np.interp(np.log(rest_aa / AA_PER_UM), np.log(list(shares)), list(shares.values()))


def model_error(
    filters: Sequence[Filter], redshift: float, igm_transmission: Floats, has_dust_emission: bool
) -> Floats:
    """Return the model's fractional error in each band, from its light, the IGM and Lyα.

    Parameters
    ----------
    igm_transmission
        The mean transmission of the IGM in each band.
    has_dust_emission
        Whether the model has it. If not, the error grows quickly beyond 2.5 µm.
    """
    rest_aa = np.array([band.pivot_aa for band in filters]) / (1 + redshift)
    by_stars = starlight_error(rest_aa, _WITH_DUST if has_dust_emission else _WITHOUT_DUST)
    at_line = np.array([LYMAN_ALPHA_AA * (1 + redshift)])
    by_line = np.concatenate([band.density(at_line) for band in filters])
    by_line *= lyman_alpha_scatter_aa(redshift) / LYMAN_ALPHA_AA / np.maximum(igm_transmission, 0.3)
    by_igm = _IGM_SCATTER * -np.log(np.maximum(igm_transmission, 0.1))
    return np.sqrt(by_stars**2 + by_igm**2 + by_line**2)
