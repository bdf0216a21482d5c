"""The Lab's numbers: their ranges, and how a design is written in a link."""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace

from engine.errors import InputError
from engine.validation.lab import MAX_EPISODES, Burst, Design
from engine.validation.survey import GOODS_SOUTH


@dataclass(frozen=True)
class SliderRange:
    label: str
    least: float
    most: float
    is_log: bool = False
    decimals: int = 2

    def share_of(self, value: float) -> float:
        """From 0 at the least to 1 at the most."""
        scale = math.log if self.is_log else float
        return (scale(value) - scale(self.least)) / (scale(self.most) - scale(self.least))

    def value_at(self, share: float) -> float:
        if self.is_log:
            return self.held(self.least * (self.most / self.least) ** min(max(share, 0), 1))
        return self.held(self.least + share * (self.most - self.least))

    def held(self, value: float) -> float:
        """Within the range, and rounded so that a link is short."""
        rounded = float(f"{value:.3g}") if self.is_log else round(value, self.decimals)
        return min(max(rounded, self.least), self.most)

    def read(self, text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not self.least <= value <= self.most:
            raise InputError(
                f"In the Lab, {self.label} runs from {self.least:g} to {self.most:g}, and cannot "
                f"be {text[:30]!r}."
            )
        return value


OF_A_BURST = {
    "peak_gyr": SliderRange("Peak", 0.01, 13.0, is_log=True),
    "width_gyr": SliderRange("Width σ", 0.01, 4.0, is_log=True),
    "log_formed_msun": SliderRange("log formed", 4.0, 13.0),
}
TOTAL_MASS = SliderRange("log formed", 7.0, 12.0)
OF_A_DESIGN = {
    "av_mag": SliderRange("Dust Av", 0.0, 2.5),
    "metallicity": SliderRange("Metallicity", 0.0004, 0.05, is_log=True),
    "redshift": SliderRange("Redshift", 0.05, 6.0),
    "deeper_mag": SliderRange("Depth", -4.0, 4.0, decimals=1),
}
BAND_NAMES = [band.column for band in GOODS_SOUTH]
_IN_LINKS = {
    "lab_av": "av_mag",
    "lab_metallicity": "metallicity",
    "lab_z": "redshift",
    "lab_depth": "deeper_mag",
}
LAB_PARAMETERS = ("lab_episodes", *_IN_LINKS, "lab_without", "lab_seed", "lab_infrared")


def held_in_range(design: Design) -> Design:
    slider = OF_A_BURST["log_formed_msun"]
    bursts = (
        replace(b, log_formed_msun=min(max(b.log_formed_msun, slider.least), slider.most))
        for b in design.bursts
    )
    return replace(design, bursts=tuple(bursts))


def design_pairs(design: Design) -> list[tuple[str, str]]:
    """Only what differs from the Lab's first galaxy."""

    def formatted(own: Design) -> dict[str, str]:
        return {
            "lab_episodes": ",".join(
                ":".join(f"{v:g}" for v in astuple(burst)) for burst in own.bursts
            ),
            **{key: f"{getattr(own, name):g}" for key, name in _IN_LINKS.items()},
            "lab_without": ",".join(own.unused_bands),
            "lab_seed": str(own.seed),
            "lab_infrared": str(own.has_far_infrared).lower(),
        }

    usual = formatted(Design())
    return [(key, text) for key, text in formatted(design).items() if text != usual[key]]


def design_in(lookup: Callable[[str], list[str] | None]) -> Design:
    design = Design()
    for key, name in _IN_LINKS.items():
        if texts := lookup(key):
            design = replace(design, **{name: OF_A_DESIGN[name].read(texts[0])})  # type: ignore[arg-type]
    if texts := lookup("lab_episodes"):
        parts = [episode.split(":") for episode in texts[0].split(",")]
        if len(parts) > MAX_EPISODES or any(len(part) != len(OF_A_BURST) for part in parts):
            raise InputError(f"lab_episodes takes up to {MAX_EPISODES} of PEAK:WIDTH:LOGMASS.")
        bursts = (Burst(*map(SliderRange.read, OF_A_BURST.values(), part)) for part in parts)
        design = replace(design, bursts=tuple(bursts))
    if texts := lookup("lab_without"):
        if unknown := set(texts[0].split(",")) - {"", *BAND_NAMES}:
            raise InputError(f"The Lab has no band {min(unknown)[:40]!r}.")
        design = replace(
            design, unused_bands=tuple(n for n in BAND_NAMES if n in texts[0].split(","))
        )
    if texts := lookup("lab_infrared"):
        if texts[0] not in ("true", "false"):
            raise InputError("lab_infrared is true or false.")
        design = replace(design, has_far_infrared=texts[0] == "true")
    if texts := lookup("lab_seed"):
        design = replace(design, seed=int(SliderRange("the seed", 0, 1e9).read(texts[0])))
    return design
