"""Draw the manual's figures again: the tutorials', by running them, and the method's."""

import re
import tempfile
from contextlib import chdir
from pathlib import Path
from shutil import copytree
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

from engine.emission.library import bundled_library

ROOT = Path(__file__).resolve().parent.parent
_MAX_WIDTH_PX = 1000


def run_page(page: Path, folder: Path) -> dict[str, Any]:
    """Run a page's Python in `folder`, as if that were a clone. Returns its variables."""
    copytree(ROOT / "tests/data/prism", folder / "tests/data/prism", dirs_exist_ok=True)
    names: dict[str, Any] = {}
    with chdir(folder):
        for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
            exec(block, names)
    plt.close("all")
    return names


def draw_method(path: Path) -> None:
    """A history in three parts, the light of each, and their sum."""
    library = bundled_library()
    ages_gyr, x_um = library.age_gyr, library.wavelength_aa / 1e4
    rate = 10 * np.exp(-0.5 * ((ages_gyr - 5) / 1.5) ** 2) + 1
    mass_msun = rate * np.gradient(ages_gyr) * 1e9 * (ages_gyr < 9)
    lnu = library.lnu_erg_s_hz[library.metallicities.index(0.02)]
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    for start, end, colour in ((0, 0.3, "#3d8fe0"), (0.3, 2.5, "#1fa187"), (2.5, 9, "#e0703d")):
        own, time_gyr = (start <= ages_gyr) & (ages_gyr < end), np.linspace(start, end, 60)
        label = f"{mass_msun[own].sum() / mass_msun.sum():.0%} of the mass"
        left.fill_between(time_gyr, np.interp(time_gyr, ages_gyr, rate), color=colour, label=label)
        right.loglog(x_um, mass_msun[own] @ lnu[own], color=colour, lw=1)
    right.loglog(x_um, mass_msun @ lnu, color="black", lw=1, label="their sum")
    left.set(xlabel="Lookback time (Gyr)", ylabel="SFR (M☉/yr)", title="A history", ylim=(0, 14))
    right.set(xlabel="Wavelength (µm)", ylabel="Lν (erg/s/Hz)", title="Its light")
    right.set(xlim=(0.1, 3), ylim=(1e26, 1e30))
    right.set_xticks([0.1, 0.3, 1, 3], ["0.1", "0.3", "1", "3"])
    right.minorticks_off()
    left.legend(frameon=False, loc="upper left")
    right.legend(frameon=False, loc="upper left")
    figure.savefig(path, dpi=110)


def main() -> None:
    draw_method(ROOT / "docs/method.png")
    for page in (ROOT / "docs/tutorials").glob("*.md"):
        with tempfile.TemporaryDirectory() as folder:
            run_page(page, Path(folder))
            for path in Path(folder).glob("*.png"):
                with Image.open(path) as image:
                    width = min(
                        image.width // (2 if image.info["dpi"][0] > 200 else 1), _MAX_WIDTH_PX
                    )
                    image.thumbnail((width, 10 * width), Image.Resampling.LANCZOS)
                    image.convert("RGB").quantize(255).save(page.with_name(path.name))


if __name__ == "__main__":
    main()
