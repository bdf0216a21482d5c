"""The Validation tab: run the paper's experiments, and read them one at a time."""

import shutil
from functools import partial
from importlib import import_module
from itertools import zip_longest
from pathlib import Path
from typing import Any

from markupsafe import Markup

from dbviz.jobs.threads import DRAWING, LatestRequest
from dbviz.plots.data.report import layout_of
from dbviz.state.visitor import Visitor
from dbviz.views import html
from dbviz.views.html import NOTHING, button, div, tag
from dbviz.views.screen import Screen
from engine.errors import InputError
from engine.sfh.families import FAMILIES
from engine.validation.report.parts import Section

_SLOTS = [f"report-{n}" for n in range(4)]


def _figures(section: Section) -> list[Any]:
    """Only the first of a row names its y axis, which they all share, to leave room."""
    from dbviz.plots.static.report import report_chart  # HoloViews is slow to load
    from dbviz.plots.static.with_bokeh import bokeh_figure

    in_a_row, figures = (
        2 if len(section.plots) == len(_SLOTS) else len(_SLOTS),
        [],
    )  # as in tabs.css
    for n, chart in enumerate(map(report_chart, section.plots)):
        chart.y_label *= n % in_a_row == 0
        figures.append(bokeh_figure(chart, min_border_left=30, toolbar_location=None))
        figures[-1].xaxis.ticker.desired_num_ticks = 4
    return figures


class ValidationTab:
    def __init__(self, screen: Screen, visitor: Visitor) -> None:
        self._screen, self._state, self._downloads = screen, visitor.state, visitor.downloads
        self._validation = validation = visitor.validation
        self._drawn: Section | None = None
        self._drawing = LatestRequest(visitor.context, self._fail, DRAWING)
        screen.on_click("validate", validation.start)
        screen.on_click("cancel-validation", validation.cancel)
        screen.on_click("apply-survivors", self._apply_survivors)
        screen.on_click("export-report", self._export)
        for name in ("validation_size", "validation_seed", "validation_section"):
            screen.on(name, partial(self._state.look, name))
        validation.param.watch(self._update, ["sections", "progress", "problem"])
        self._state.param.watch(self._update, "view")
        self._state.form.param.watch(self._update, "settings")
        self._update()

    @property
    def _section(self) -> Section | None:
        sections = self._validation.sections
        return sections.get(self._state.view.validation_section) or next(
            iter(sections.values()), None
        )

    def _apply_survivors(self) -> None:
        if self._section and self._section.survivors:
            self._state.form.change(families=self._section.survivors)

    def _export(self) -> None:
        if findings := self._validation.findings:

            def write(path: Path) -> None:
                (folder := path.with_name("report")).mkdir()
                import_module("dbviz.export.report").write_report(findings, folder)
                shutil.make_archive(str(path.with_suffix("")), "zip", folder)

            self._downloads.start("validation.zip", write)

    def _update(self, *_: object) -> None:
        if self._state.view.tab != "validation":
            return
        section, show = self._section, self._screen.show
        show("validation-bar", self._controls() + html.message(self._validation.problem))
        show("validation-empty", NOTHING if section else self._empty())
        show("report-list", self._list(section) if section else NOTHING)
        show("report-text", self._text(section) if section else NOTHING)
        if section and section is not self._drawn:
            self._drawn, first = section, section.plots[0]
            pairs = zip(first.series, layout_of(first).colours, strict=True)
            show("report-legend", div("legend", *(html.key("dot", c, s.name) for s, c in pairs)))
            self._place([])
            self._drawing.request(lambda: _figures(section), self._place)

    def _place(self, figures: list[Any]) -> None:
        with self._screen.document.models.freeze():
            for slot, figure in zip_longest(_SLOTS, figures):
                self._screen.place(slot, figure)

    def _fail(self, error: InputError) -> None:
        self._screen.show("report-legend", html.message(str(error)))

    def _controls(self) -> Markup:
        view, progress = self._state.view, self._validation.progress
        action = button("validate", "Run", cls="primary")
        if progress is not None:
            action = button("cancel-validation", "Cancel") + tag(
                "progress", value=progress or None, max=1
            )
        bands = {"paper": "The paper’s 11, z = 1", "catalog": "This catalog’s"}
        fit_with = {"paper": "The paper preset", "mine": "My settings"}
        fields = (
            (
                "Bands and depths",
                "A catalog gives its bands, median errors and median redshift.",
                html.segments("validation_bands", bands, [view.validation_bands]),
            ),
            (
                "Fit with",
                "My settings are those in the sidebar.",
                html.segments("validation_settings", fit_with, [view.validation_settings]),
            ),
            (
                "Galaxies",
                f"In each data set, from 2 to {self._validation.limits.validation_size}. The paper "
                "has 400.",
                html.number_input("validation_size", view.validation_size, 1, "Galaxies"),
            ),
            (
                "Seed",
                "The same seed gives the same galaxies and noise.",
                html.number_input("validation_seed", view.validation_seed, 1, "Seed"),
            ),
        )
        return div("row", *(html.field(*field) for field in fields), div("row grow", action))

    def _empty(self) -> Markup:
        if self._validation.progress is not None:
            return html.empty_state(
                "Fitting mock galaxies…",
                "You can use the other tabs meanwhile.",
            )
        return html.empty_state(
            "Test the method on galaxies whose histories are known.",
            "Run repeats the experiments of Iyer & Gawiser 2017 on "
            f"{', '.join(self._validation.data.data_sets)} histories, in the paper’s bands or in "
            "yours.",
        )

    def _list(self, chosen: Section) -> Markup:
        findings = self._validation.findings
        assert findings is not None
        titles = {key: section.title for key, section in self._validation.sections.items()}
        set_up, size = findings.set_up, len(findings.pooled) // len(findings.trials)
        made = (
            f"{size} galaxies a data set, {len(set_up.survey.bands)} bands, "
            f"z\xa0=\xa0{set_up.redshift:g}, seed {set_up.seed}."
        )
        save = button("export-report", "Save tables and figures")
        return (
            html.segments("validation_section", titles, [chosen.key], "upright")
            + div("hint made-with", made)
            + save
        )

    def _text(self, section: Section) -> Markup:
        apply = NOTHING
        if section.survivors:
            is_in_use = section.survivors == self._state.form.settings.families
            names = ", ".join(FAMILIES[name].label for name in section.survivors)
            words = f"In use: {names}" if is_in_use else f"Fit with the survivors: {names}"
            apply = button("apply-survivors", words, cls="small", disabled=is_in_use)
        return (
            div("head", html.heading(f"{section.title} ({section.where})"), apply)
            + div("hint", section.about)
            + html.table(list(section.columns), section.written_rows(), "report-table")
        )
