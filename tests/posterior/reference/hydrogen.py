"""What neutral hydrogen lets through: the IGM, the damping wing and the escape of Lyα."""

from functools import cache

import numpy as np

from tests.posterior.reference.tables import (
    BINS_AA,
    C_AA_S,
    FOLDER,
    LINES_AA,
    LYMAN_ALPHA_AA,
    LYMAN_LIMIT_AA,
)

LYMAN_SERIES = np.loadtxt(FOLDER / "inoue2014.txt")


def series_depth(rest_aa, z):
    """Return the optical depth of the Lyman lines (Inoue et al. 2014, equations 21 and 22)."""
    depth = np.zeros_like(rest_aa)
    for line_aa, forest_1, forest_2, forest_3, damped_1, damped_2 in LYMAN_SERIES:
        x = rest_aa * (1 + z) / line_aa
        forest = np.where(x < 2.2, forest_1 * x**1.2, forest_2 * x**3.7)
        forest = np.where(x < 5.7, forest, forest_3 * x**5.5)
        damped = np.where(x < 3, damped_1 * x**2, damped_2 * x**3)
        depth += np.where((x > 1) & (rest_aa < line_aa), forest + damped, 0)
    return depth


def continuum_depth(rest_aa, z):
    """Return the optical depth of the Lyman continuum (Inoue et al. 2014, equations 25 to 29)."""
    s = 1 + z
    x = np.maximum(rest_aa * s / LYMAN_LIMIT_AA, 1)
    if z < 1.2:
        forest = 0.325 * (x**1.2 - s**-0.9 * x**2.1)
    elif z < 4.7:
        near = 0.325 * x**1.2 - 0.250 * x**2.1
        forest = 2.55e-2 * s**1.6 * x**2.1 + np.where(x < 2.2, near, -2.55e-2 * x**3.7)
    else:
        near, middle = 0.325 * x**1.2 - 3.14e-2 * x**2.1, 0.218 * x**2.1 - 2.55e-2 * x**3.7
        forest = np.select([x < 2.2, x < 5.7], [near, middle], -5.22e-4 * x**5.5)
        forest += 5.22e-4 * s**3.4 * x**2.1
    if z < 2:
        damped = 0.211 * s**2 - 7.66e-2 * s**2.3 * x**-0.3 - 0.135 * x**2
    else:
        near = 0.634 - 0.135 * x**2 - 0.291 * x**-0.3
        damped = 4.70e-2 * s**3 - 1.78e-2 * s**3.3 * x**-0.3
        damped += np.where(x < 3, near, -2.92e-2 * x**3)
    return np.where(rest_aa < LYMAN_LIMIT_AA, forest + damped, 0)


def igm(rest_aa, z):
    """Return the mean transmission of the IGM."""
    passed, is_blue = np.ones_like(rest_aa), rest_aa < LYMAN_ALPHA_AA
    blue_aa = rest_aa[is_blue]
    passed[is_blue] = np.exp(-series_depth(blue_aa, z) - continuum_depth(blue_aa, z))
    return passed


def damping_wing(rest_aa, z):
    """Return the transmission of Totani et al. 2006, equation 1, for Asada et al. 2025's column."""
    column_cm2 = 10 ** (18.001 + 3.592 / (1 + np.exp(-1.841 * (z - 6))))
    hz, line_hz, decay_hz = C_AA_S / rest_aa, C_AA_S / LYMAN_ALPHA_AA, 6.2555e8
    profile = decay_hz**2 * (hz / line_hz) ** 4
    profile /= 4 * np.pi**2 * (hz - line_hz) ** 2 + decay_hz**2 * (hz / line_hz) ** 6 / 4
    cross_section_cm2 = 3 * (LYMAN_ALPHA_AA * 1e-8) ** 2 / (8 * np.pi) * profile
    # Not in the manual: the wing stops short of the higher Lyman lines.
    return np.where(rest_aa > 1050, np.exp(-column_cm2 * cross_section_cm2), 1)


@cache
def continuum_transmission(z):
    """Return the share that passes the IGM and the damping wing, in each of the library's bins."""
    return igm(BINS_AA, z) * damping_wing(BINS_AA, z)


@cache
def line_transmission(z):
    """Return the share of each line that gets out: of Lyα, 15% to z = 6 and 5% from z = 8."""
    is_lyman_alpha = np.abs(LINES_AA - LYMAN_ALPHA_AA) < 0.1
    # Each higher Lyman line lies at the onset of its own forest, which absorbs its blue half.
    passed = (igm(LINES_AA - 0.1, z) + igm(LINES_AA + 0.1, z)) / 2
    return np.where(is_lyman_alpha, np.interp(z, [6, 8], [0.15, 0.05]), passed)
