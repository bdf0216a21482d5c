"""Pieces that the views share. All text goes through `Markup.format`, which escapes it."""

from functools import cache
from typing import Any

import panel as pn
from markupsafe import Markup

from engine.bundled import ASSETS


@cache
def styles(name: str) -> str:
    return (ASSETS / "styles" / name).read_text(encoding="utf-8")


def text_pane(content: Markup | None = None, css_class: str = "", **options: Any) -> pn.pane.HTML:
    defaults = {"sizing_mode": "stretch_width", "margin": 0}
    return pn.pane.HTML(
        str(content or ""),
        stylesheets=[styles("text.css")],
        css_classes=[css_class] if css_class else [],
        disable_math=True,
        **defaults | options,
    )


def write(pane: pn.pane.HTML, content: Markup) -> None:
    """Only `Markup` gets in, so a bare string from a user cannot."""
    pane.object = str(content)


def widget_options(css_class: str, **options: Any) -> dict[str, Any]:
    defaults = {"stylesheets": [styles("widgets.css")], "margin": 0, "css_classes": [css_class]}
    return defaults | ({} if "width" in options else {"sizing_mode": "stretch_width"}) | options


def label(name: str, explanation: str) -> Markup:
    return Markup('<div class="label" title="{1}">{0} <span class="help">?</span></div>').format(
        name, explanation
    )


def message(text: str, kind: str = "problem") -> Markup:
    return Markup('<div class="{}" role="alert">{}</div>').format(kind, text) if text else Markup()


def key(shape: str, colour: str, name: str, explanation: str = "") -> Markup:
    """One item of a legend. The shapes are classes in text.css."""
    item = '<span class="key" title="{}"><i class="{}" style="--c:{}"></i>{}</span> '
    return Markup(item).format(explanation, shape, colour, name)


def row(*items: Any, gap_px: int = 6, **options: Any) -> pn.Row:
    layout = {"gap": f"{gap_px}px", "align-items": "center"} | options.pop("styles", {})
    return pn.Row(*items, styles=layout, **{"sizing_mode": "stretch_width", "margin": 0} | options)


def column(*items: Any, gap_px: int = 4, **options: Any) -> pn.Column:
    layout = {"gap": f"{gap_px}px", "min-width": "0"} | options.pop("styles", {})
    return pn.Column(
        *items, styles=layout, **{"sizing_mode": "stretch_width", "margin": 0} | options
    )


def plot_pane(plot: Any) -> pn.pane.Bokeh:
    return pn.pane.Bokeh(plot, sizing_mode=plot.sizing_mode, margin=0)


def heading(title: str) -> Markup:
    return Markup("<h2>{}</h2>").format(title)


def card(*items: Any, **options: Any) -> pn.Column:
    return column(*items, gap_px=2, sizing_mode="stretch_both", **options)
