"""Take it away: tables, figures, and the code that repeats the view."""

from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
from markupsafe import Markup

from dbviz.export import recipe
from dbviz.export.tables import write_galaxy_table
from dbviz.state.visitor import Visitor
from dbviz.views import html
from dbviz.views.html import NOTHING, button, div, tag
from dbviz.views.screen import Screen
from engine.results.one_galaxy import TABLES
from engine.results.write import write_results

_TABLE_FORMATS = ("fits", "ecsv", "csv")
_FIGURE_FORMATS = ("pdf", "svg", "png")


# kind: the action that exports it, and its line in the menu
_FIGURES = {
    "fit": ("figure", "Figure"),
    "surface": ("surface", "χ² surface"),
    "corner": ("corner", "Corner plot"),
    "spectrum": ("spectrum-figure", "Figure of the spectrum"),
}


class ExportMenu:
    def __init__(self, screen: Screen, visitor: Visitor) -> None:
        state, sample, downloads = visitor.state, visitor.sample, visitor.downloads
        self._marking, self._samp, self._catalog_results = (
            visitor.marking,
            visitor.samp,
            visitor.results,
        )
        self._screen, self._state, self._sample, self._downloads = screen, state, sample, downloads
        self._is_open = False
        screen.on("export-menu", self._toggle)
        screen.on_click("download-next", downloads.send_next)
        screen.on_click("export-mapping", self._mapping)
        offers = {
            **{kind: (partial(self._galaxy_table, kind), _TABLE_FORMATS) for kind in TABLES},
            **{own[0]: (partial(self._figure, k), _FIGURE_FORMATS) for k, own in _FIGURES.items()},
            "results": (partial(self._results, False), _TABLE_FORMATS),
            "selection": (partial(self._results, True), _TABLE_FORMATS),
            "marks": (self._marks, ("csv",)),
            "scatter": (self._scatter, _FIGURE_FORMATS),
        }
        for kind, (export, formats) in offers.items():
            screen.on(f"export-{kind}", lambda sent, e=export, f=formats: sent in f and e(sent))  # type: ignore[misc]
        state.param.watch(self._update, ["shown", "view", "busy"])
        sample.param.watch(self._update, ["selection", "is_drawing"])
        visitor.results.param.watch(self._update, "is_stale")
        visitor.samp.param.watch(self._update, ["linked", "problem"])
        screen.on_click("send-samp", visitor.samp.send_results)
        self._marking.param.watch(self._update, "marked")
        downloads.param.watch(self._update, ["progress", "problem"])

    def _toggle(self, wish: object) -> None:
        self._is_open = wish != "close" and not self._is_open
        self._update()

    def _stem(self) -> str:
        return Path(self._state.entry.catalog.name).stem

    def _galaxy_table(self, kind: str, suffix: str) -> None:
        if shown := self._state.shown:
            write = partial(write_galaxy_table, kind, shown.fit, self._state.entry.catalog.name)
            self._downloads.start(f"galaxy-{shown.fit.galaxy.id[:60]}-{kind}.{suffix}", write)

    def _figure(self, kind: str, suffix: str) -> None:
        def write(path: Path) -> None:
            # HoloViews and Matplotlib are slow to load.
            import_module("dbviz.plots.static.plot").plot_of(kind, shown, view).save(path)

        shown, view = self._state.shown, self._state.view
        if shown:
            name = f"galaxy-{shown.fit.galaxy.id[:60]}" + f"-{kind}" * (kind != "fit")
            self._downloads.start(f"{name}.{suffix}", write)

    def _results(self, is_selection: bool, suffix: str) -> None:
        if selection := self._sample.selection:
            population, marked = selection.population, self._marking.marked
            chosen = selection.chosen if is_selection else population.is_done
            kind = "selection" if is_selection else "results" if population.is_complete else "part"
            if np.any(chosen):
                name = f"{self._stem()}-{kind}.{suffix}"
                self._downloads.start(
                    name,
                    lambda path: write_results(population.results(chosen, marked.columns()), path),
                )

    def _marks(self, _: str) -> None:
        self._downloads.start(f"{self._stem()}-marks.csv", self._marking.marked.write_csv)

    def _scatter(self, suffix: str) -> None:
        selection, plot_data = self._sample.selection, self._sample.plot_data
        if selection and plot_data:
            self._downloads.start(
                f"{self._stem()}-scatter.{suffix}",
                lambda path: import_module("dbviz.export.scatter").write_population_figure(
                    selection, plot_data, path
                ),
            )

    def _mapping(self) -> None:
        entry, name = self._state.entry, recipe.mapping_name(self._state.entry)
        if name and (file := entry.file):

            def write(path: Path) -> None:
                path.write_text(file.read(entry.mapping).plan.as_mapping().to_json(), "utf-8")

            self._downloads.start(name, write)

    def _update(self, *_: object) -> None:
        if not self._is_open:
            self._screen.show("export", NOTHING)
            return
        downloads = self._downloads
        status = html.message(downloads.progress, "working") + html.message(downloads.problem)
        sections = (self._galaxy_part(), self._catalog_part(), self._code_part(), status)
        self._screen.show(
            "export", div("menu stack", *sections, role="dialog", aria_label="Export")
        )

    def _galaxy_part(self) -> Markup:
        shown = self._state.shown
        is_ready = bool(shown and shown.best) and not self._state.busy
        title = f"Galaxy {shown.fit.galaxy.id[:30]}" if shown else "Galaxy"
        is_sampled = bool(shown and shown.fit.posterior)
        has = {
            "samples": is_sampled,
            "parts": is_sampled,
            "redshifts": bool(shown and shown.fit.redshifts),
        }
        has |= dict.fromkeys(("pixels", "lines"), bool(shown and shown.fit.of_spectrum))
        titles = {kind: kind.title() for kind in TABLES} | {
            "redshifts": "p(z)",
            "parts": "Its parts",
            "pixels": "Observed spectrum",
        }
        lines = [_line(k, titles[k], _TABLE_FORMATS, is_ready) for k in TABLES if has.get(k, True)]
        lacks = {"corner": not is_sampled, "spectrum": not has["pixels"]}
        figures = (own for kind, own in _FIGURES.items() if not lacks.get(kind))
        lines += (_line(action, words, _FIGURE_FORMATS, is_ready) for action, words in figures)
        return html.heading(title) + html.joined(lines)

    def _catalog_part(self) -> Markup:
        sample, selection = self._sample, self._sample.selection
        title = html.heading("Catalog")
        if count := len(self._marking.marked.marks):
            title += _line("marks", f"Marks and notes, {count:,} rows", ("csv",), True)
        if selection is None or not selection.population.done_count:
            return title + div(
                "hint", "Fit all galaxies in the Population tab to export their results."
            )
        population, is_ready = selection.population, not sample.is_drawing
        rows = f"{population.done_count:,} rows" + " so far" * (not population.is_complete)
        lines = [_line("results", f"Results, {rows}", _TABLE_FORMATS, is_ready)]
        if not selection.is_everything:
            count = int(selection.chosen.sum())
            lines.append(
                _line(
                    "selection",
                    f"Selection, {count:,} rows",
                    _TABLE_FORMATS,
                    is_ready and count > 0,
                )
            )
        if sample.plot_data:
            lines.append(_line("scatter", "Scatter plot", _FIGURE_FORMATS, is_ready))
        lines += [self._samp_line(is_ready)] * self._samp.is_possible
        stale = "These results are stale. The file records the settings that made them."
        return (
            title
            + html.joined(lines)
            + html.message(stale * self._catalog_results.is_stale, "warning")
        )

    def _samp_line(self, is_ready: bool) -> Markup:
        words = "Sent. Selections and picked rows now follow." if self._samp.is_linked else ""
        send = button("send-samp", "Send by SAMP", cls="small", disabled=not is_ready)
        line = div("row", div("grow", "Results to TOPCAT"), send)
        return line + html.message(words, "working") + html.message(self._samp.problem)

    def _code_part(self) -> Markup:
        state, population = self._state, self._catalog_results.population
        is_catalog = state.view.tab == "population"
        settings = population.settings if is_catalog and population else state.form.settings
        python = recipe.python_code(
            state.entry, settings, None if is_catalog else (state.row, state.edit)
        )
        parts = [
            html.heading("Repeat it"),
            _code("python", "Python", python),
            _code(
                "command",
                "Command, for the whole catalog",
                recipe.command_line(state.entry, settings),
            ),
        ]
        if name := recipe.mapping_name(state.entry):
            parts.append(
                div(
                    "row",
                    div("hint grow", f"Both need {name}."),
                    button("export-mapping", "Save it", cls="small"),
                )
            )
        if state.entry.file is None:
            parts.append(div("hint", "Add any options that the catalog was read with."))
        if any(state.edits.values()):
            parts.append(
                div(
                    "hint",
                    "Your edits of single galaxies are in the exported files, "
                    "but not in a fit of the whole catalog.",
                )
            )
        return html.joined(parts)


def _line(kind: str, words: str, formats: tuple[str, ...], is_ready: bool) -> Markup:
    buttons = (
        button(f"export-{kind}", name.upper(), name, disabled=not is_ready) for name in formats
    )
    return div(f"row export-{kind}", div("grow", words), div("segments small", *buttons))


def _code(name: str, title: str, text: str) -> Markup:
    copy = tag("button", "Copy", cls="small", data_copy=f"#{name}-code")
    return div("row", div("grow", title), copy) + tag("pre", text, id=f"{name}-code")
