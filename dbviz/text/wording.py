"""Numbers and models as an astronomer would write them."""

import math

from engine.best_fit.result import GridModel
from engine.catalog.edit import Edit, range_texts
from engine.sfh.families import FAMILIES
from engine.sfh.history import Component

FIRST_START = "The first fit after installing compiles some code, for about a minute."
_ENDLESS_TAU_GYR = 14.0  # longer than the universe is old
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float, figures: int = 3) -> str:
    if not math.isfinite(value):
        return "∞" if value > 0 else "–"
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{figures - 1}e}".split("e")
    if -4 < int(exponent) < 5:
        rounded = float(f"{mantissa}e{exponent}")
        text = f"{rounded:,.{max(0, figures - 1 - int(exponent))}f}"
    else:
        text = f"{float(mantissa):.1f}×10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
    return text.replace("-", "−")


def galaxies(count: int) -> str:
    return "1 galaxy" if count == 1 else f"{count:,} galaxies"


def percent(share: float) -> str:
    return "under 1%" if share < 0.005 else "over 99%" if share > 0.995 else f"{share:.0%}"


def duration(time_gyr: float) -> str:
    return f"{number(time_gyr * 1e3, 2)} Myr" if time_gyr < 0.995 else f"{number(time_gyr, 2)} Gyr"


def wait(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def moment(timestamp: str) -> str:
    return f"{timestamp[:10]} {timestamp[11:16]} UTC"


def component(part: Component) -> str:
    family = FAMILIES[part.family]
    words = [family.label, f"{family.time_label} {duration(part.time_gyr)} ago"]
    if family.tau_unit and _ENDLESS_TAU_GYR < part.tau < math.inf:
        words.append("no decline in sight")
    elif math.isfinite(part.tau):
        words.append(f"τ {duration(part.tau) if family.tau_unit else number(part.tau, 2)}")
    if math.isfinite(part.alpha):
        words.append(f"α {part.alpha:g}")
    return ", ".join(words)


def edit(own: Edit) -> str:
    words = [f"without {', '.join(own.left_out)}"] if own.left_out else []
    if isinstance(own.redshift, tuple):
        words.append("z within {:g} to {:g}".format(*own.redshift))
    elif own.redshift is not None:
        words.append(f"z = {own.redshift:g}")
    words += [f"masked at {', '.join(range_texts(own.masked_aa))} Å"] if own.masked_aa else []
    return "; ".join(words) or "as in the catalog"


def model(found: GridModel) -> str:
    parts = " + ".join(map(component, found.history.components))
    return f"{parts}, Av {found.av_mag:g}, Z {found.metallicity:g}: χ²\u00a0{number(found.chi2)}"
