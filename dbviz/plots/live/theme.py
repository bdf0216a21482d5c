"""Figures are drawn in the light colours, and this swaps them for the dark ones and back."""

from typing import Any

from bokeh.model import Model

from dbviz.plots import colours

# The same as in assets/page/page.css.
DARK = {
    colours.INK: "#e4e9f1",
    colours.MUTED: "#a0abbc",
    colours.FAINT: "#5f6b7e",
    colours.GRID: "#263042",
    colours.PAPER: "#181f2c",
    colours.MODEL: "#ff6b81",
    colours.MEDIAN: "#7fb0ff",
    colours.ENVELOPE: "#4a6da3",
    colours.TRUTH: "#e8b04a",
    colours.PINNED: "#c9a2ff",
}
_LIGHT = {dark: light for light, dark in DARK.items()}


def recolour(figure: Model, is_dark: bool) -> None:
    swaps = DARK if is_dark else _LIGHT

    def swapped(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(swapped, value))
        return swaps.get(value, value) if isinstance(value, str) else value

    for model in figure.references():
        for name in model.properties():
            if name.endswith(("color", "palette")):
                value = getattr(model, name)
                if (new := swapped(value)) != value:
                    setattr(model, name, new)
