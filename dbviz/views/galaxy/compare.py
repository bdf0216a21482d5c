"""Fits side by side: a pinned one and the present one, and the best of each family."""

import math
from pathlib import Path

from markupsafe import Markup

from dbviz.plots import colours
from dbviz.state.displayed_fit import DisplayedFit
from dbviz.text import settings_text, wording
from dbviz.views import html
from dbviz.views.galaxy.summary import HEADLINES, titled
from dbviz.views.html import div, key, table, tag
from engine.fit.result import Fit
from engine.settings.settings import FIELDS
from engine.sfh.families import FAMILIES


def families_table(shown: DisplayedFit) -> Markup:
    if not shown.families:
        return html.empty_state("No fit.", "There is nothing to compare.")
    least, rows = min(found.model.chi2 for found in shown.families), []
    for found in shown.families:
        part, values = found.model.history.components[0], found.quantities
        name = key(
            "line",
            colours.OF_FAMILY[found.family],
            FAMILIES[found.family].label,
            wording.component(part),
        )
        chi2 = wording.number(found.model.chi2)
        numbers = [written(values[quantity]) for quantity, (*_, written) in HEADLINES.items()]
        rows.append([name, tag("b", chi2) if found.model.chi2 == least else chi2, *numbers])
    about = "Each family’s best single component, drawn above. Tick more families to add them."
    return table(["Family", "χ²", *map(titled, HEADLINES)], rows, "families-table") + html.note(
        about
    )


def _assumptions(fit: Fit) -> dict[str, str]:
    words = {
        FIELDS[n].metadata["label"]: settings_text.format_setting(n, getattr(fit.settings, n))
        for n in FIELDS
    }
    return {name: text.replace(",", ", ") for name, text in words.items()} | {
        FIELDS["library"].metadata["label"]: Path(fit.settings.library).name,
        "Redshift": f"{fit.galaxy.redshift:g}",
        "Left out": ", ".join(fit.galaxy.left_out) or "none",
    }


def pinned_table(shown: DisplayedFit) -> Markup:
    if shown.pinned is None:
        return html.empty_state(
            "Nothing is pinned.", "Pin this fit, then change a setting to see what moves."
        )
    old, new = shown.pinned.fit, shown.fit
    before, after = _assumptions(old), _assumptions(new)
    changes = [
        div("change", tag("b", name), f" {before[name]} → {after[name]}")
        for name in before
        if before[name] != after[name]
    ]
    then, now, rows = old.as_row(), new.as_row(), []
    for name, (*_, written) in HEADLINES.items():
        cells = [written(row[name]) if math.isfinite(row[name]) else "–" for row in (then, now)]
        rows.append([titled(name), *cells, _change(name, then[name], now[name])])
    for title, name in (("χ²", "chi2"), ("Components", "n_components"), ("Episodes", "n_episodes")):
        cells = [wording.number(row[name]) if name == "chi2" else row[name] for row in (then, now)]
        rows.append([title, *cells, _change(name, then[name], now[name])])
    if old.posterior or new.posterior:
        chances = (
            fit.posterior and wording.percent(fit.posterior.p_two_episodes) for fit in (old, new)
        )
        rows[-1] = ["Second episode", *(chance or "–" for chance in chances), ""]
    hint = div(
        "hint", "Nothing has changed yet. Change a setting, tap a band or edit the redshift."
    )
    headings = ["", key("line", colours.PINNED, "Pinned"), "Now", "Change"]
    return div("beside", table(headings, rows, "pinned-table"), div("changes", *changes or [hint]))


def _change(name: str, old: float, new: float) -> str:
    if old == new or not math.isfinite(new - old):
        return ""
    if name in ("sfr100", "t50", "metallicity") and min(old, new) > 5e-4:
        return f"×{wording.number(new / old, 3 if 1 <= new / old < 1.1 else 2)}"
    return format(new - old, "+d" if isinstance(new, int) else "+z.2f").replace("-", "−")
