"""Pieces of HTML that the views share. All text goes through `Markup.format`, which escapes it."""

from collections.abc import Container, Iterable, Mapping, Sequence
from functools import cache

from markupsafe import Markup

from dbviz.plots.live.theme import DARK
from engine.bundled import ASSETS

NOTHING = Markup()
_ONE_LINE = 60  # characters. A longer note may be cut short.


@cache
def page_file(name: str) -> str:
    return (ASSETS / "page" / name).read_text(encoding="utf-8")


def tag(name: str, /, *content: object, **attributes: object) -> Markup:
    """`cls` is the class, and `data_act` is data-act. False and None leave an attribute out."""
    if attributes.get("title") and name in ("div", "span"):  # so that a keyboard reaches the tip
        attributes.setdefault("tabindex", 0)
    written = [
        Markup(' {}="{}"').format("class" if key == "cls" else key.replace("_", "-"), value)
        for key, value in attributes.items()
        if value is not False and value is not None
    ]
    closing = NOTHING if name == "input" else Markup("</{}>").format(name)
    return Markup("<{}{}>{}{}").format(name, joined(written), joined(content), closing)


def joined(parts: Iterable[object]) -> Markup:
    return NOTHING.join(parts)  # type: ignore[arg-type]


def div(cls: str, *content: object, **attributes: object) -> Markup:
    return tag("div", *content, cls=cls, **attributes)


def heading(title: str) -> Markup:
    return tag("h2", title)


def label(name: str, explanation: str) -> Markup:
    return div("label", name, " ", tag("span", "?", cls="help"), title=explanation)


def message(text: str, kind: str = "problem") -> Markup:
    return div(kind, text, role="alert") if text else NOTHING


def note(text: str) -> Markup:
    return div("note", text, title=text if len(text) > _ONE_LINE else None)


def _themed(colour: str) -> str:
    return f"light-dark({colour}, {DARK[colour]})" if colour in DARK else colour


def key(shape: str, colour: str, name: str, explanation: str = "") -> Markup:
    """One item of a legend. The shapes are classes in text.css."""
    mark = tag("i", cls=shape, style=f"--c:{_themed(colour)}")
    return tag("span", mark, name, cls="key", title=explanation or None) + " "


def card_head(title: str, *keys: Markup) -> Markup:
    return div("head", heading(title), div("legend", *keys))


def button(action: str, text: str | Markup, value: object = None, **attributes: object) -> Markup:
    return tag("button", text, data_act=action, value=value, **attributes)


def segments(
    action: str, options: Mapping[str, str], chosen: Container[str], cls: str = ""
) -> Markup:
    """Buttons side by side. `options` are the words for each value."""
    buttons = (
        button(action, words, value, aria_pressed=str(value in chosen).lower())
        for value, words in options.items()
    )
    return div(f"segments {action} {cls}", *buttons, role="group")


def select(
    action: str, options: Mapping[str, str], chosen: str, about: str, cls: str = ""
) -> Markup:
    """`options` are the words for each value."""
    lines = (
        tag("option", words, value=value, selected=value == chosen)
        for value, words in options.items()
    )
    return div(f"control {action} {cls}", tag("select", *lines, data_act=action, aria_label=about))


def number_input(
    action: str, value: object, step: float, about: str, prefix: str = "", **attributes: object
) -> Markup:
    text = f"{value:.10g}" if isinstance(value, int | float) else value
    field = tag(
        "input",
        type="number",
        value=text,
        step=step,
        data_act=action,
        aria_label=about,
        **attributes,
    )
    return tag("label", prefix, field, cls=f"control {action}")


def text_input(action: str, text: str, about: str, example: str) -> Markup:
    field = tag("input", value=text, data_act=action, aria_label=about, placeholder=example)
    return tag("label", field, cls=f"control {action}")


def tick(action: str, value: str, words: str, is_ticked: bool, colour: str = "") -> Markup:
    box = tag("input", type="checkbox", data_act=action, value=value, checked=is_ticked)
    return tag("label", box, words, cls="tick", style=f"--c:{colour}" if colour else None)


def field(name: str, explanation: str, control: Markup, cls: str = "") -> Markup:
    return div(f"field {cls}", label(name, explanation), control)


def options_menu(words: str, *content: Markup) -> Markup:
    """Less usual switches, which open above their button."""
    return tag("details", tag("summary", words), div("stack", *content), cls="options")


def bars(cls: str, rows: Iterable[tuple[str, float, str]], full_scale: float) -> Markup:
    """Each row is its words, its value and its colour."""
    drawn = (
        div(
            "bar",
            words,
            tag("i", style=f"--c:{_themed(colour)};--share:{value / (full_scale or 1):.2%}"),
            data_value=repr(float(value)),
        )
        for words, value, colour in rows
    )
    return div(f"bars {cls}", *drawn)


def ramp(palette: Sequence[str], low: str, high: str) -> Markup:
    bar = tag("i", cls="ramp", style=f"background:linear-gradient(90deg,{','.join(palette)})")
    return tag("span", low, bar, high, cls="key")


def table(headings: Sequence[object], rows: Iterable[Sequence[object]], cls: str = "") -> Markup:
    head = tag("tr", *(tag("th", heading) for heading in headings))
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return div(
        "scrolls", tag("table", tag("thead", head), tag("tbody", *body), cls=f"figures {cls}")
    )


def empty_state(headline: str, advice: str) -> Markup:
    return div("empty", tag("b", headline), tag("p", advice))
