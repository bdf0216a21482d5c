"""Panel widgets in the look of the page, for the import dialog."""

from typing import Any

import panel as pn
from markupsafe import Markup

from dbviz.views.html import page_file


def text_pane(content: Markup | None = None, css_class: str = "", **options: Any) -> pn.pane.HTML:
    defaults = {"sizing_mode": "stretch_width", "margin": 0}
    return pn.pane.HTML(
        str(content or ""),
        stylesheets=[page_file("text.css")],
        css_classes=[css_class] if css_class else [],
        disable_math=True,
        **defaults | options,
    )


def write(pane: pn.pane.HTML, content: Markup) -> None:
    """Only `Markup` gets in, so a bare string from a user cannot."""
    pane.object = str(content)


def widget_options(css_class: str, **options: Any) -> dict[str, Any]:
    defaults = {"stylesheets": [page_file("widgets.css")], "margin": 0, "css_classes": [css_class]}
    return defaults | ({} if "width" in options else {"sizing_mode": "stretch_width"}) | options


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
