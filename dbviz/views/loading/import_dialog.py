"""Drop a catalog, see how it was understood, and correct that."""

import io
from pathlib import Path
from typing import Any

import panel as pn
from markupsafe import Markup

from dbviz.plots.live.curves import CurvesPlot
from dbviz.state.loading.importer import Importer
from dbviz.views.html import message, page_file
from dbviz.views.loading.advice import naming_controls
from dbviz.views.loading.table_options import TableOptions
from dbviz.views.loading.widgets import column, plot_pane, row, text_pane, widget_options, write
from dbviz.views.screen import Screen
from engine.catalog import report
from engine.catalog.checks.questions import Answerable

_CHUNK_BYTES = 2 * 2**20
_INTRODUCTION = Markup(
    '<h2 class="large">{}</h2><div class="hint">FITS, ECSV, CSV, text, VOTable, CDS, '
    "Parquet, HDF5 or Excel, up to {} MB, or a spectrum, or results. Add any side files "
    "(.translate, FILTER.RES, ReadMe), spectra, a table of redshifts, filter curves, or a mapping. "
    "{}</div>"
)


class _StreamingDropper(pn.widgets.FileDropper):
    """Hands each chunk on as it comes. Panel's own keeps whole files in memory, with no limit."""

    def __init__(self, importer: Importer, **params: Any) -> None:
        super().__init__(**params)
        self._importer = importer

    def _process_event(self, event: Any) -> None:
        data = event.data
        if event.event_name == "delete_event":
            self._importer.remove(data["name"])
        elif self._importer.is_open:
            self._importer.receive(
                data["name"], data["chunk"], data["total_chunks"], bytes(data["data"])
            )


class ImportDialog:
    """Built when it opens, so that a visit that loads nothing pays nothing for it."""

    def __init__(self, screen: Screen, importer: Importer) -> None:
        self._screen, self._importer = screen, importer
        screen.on_click("close-dialog", importer.close)
        self._content: _Content | None = None
        self.backdrop = pn.Column(
            visible=False, stylesheets=[page_file("dialog.css")], css_classes=["backdrop"], margin=0
        )
        importer.param.watch(self._toggle, "is_open")
        shown = ["reading", "results", "problem", "undone", "busy", "is_receiving"]
        importer.param.watch(self._update, shown)

    def _toggle(self, *_: object) -> None:
        self._content = _Content(self._importer) if self._importer.is_open else None
        # A closed one is only hidden: FilePond throws if it goes just after an upload.
        if self._content:
            self.backdrop.objects = [self._content.layout]
        self.backdrop.visible = self._importer.is_open
        self._screen.order("dialog", self._importer.is_open)

    def _update(self, *events: Any) -> None:
        if self._content:
            self._content.update(any(event.name == "reading" for event in events))


class _Content:
    def __init__(self, importer: Importer) -> None:
        from dbviz.views.loading.mapping_editor import (
            MappingEditor,  # it needs pandas, which loads slowly
        )

        self._importer = importer
        self._messages = text_pane(css_class="import-messages")
        self._answers = row(visible=False)
        self._offered: list[tuple[str, dict[str, Any]]] = []
        self._options = TableOptions(importer)
        self._facts = text_pane(css_class="import-facts")
        self._editor = MappingEditor(importer)
        self._curves = CurvesPlot()
        self._details = column(
            self._facts,
            self._editor.layout,
            plot_pane(self._curves.figure),
            gap_px=10,
            visible=False,
        )
        self._save = pn.widgets.FileDownload(
            callback=self._mapping_file,
            filename="mapping.json",
            label="Save mapping",
            **widget_options("save-mapping", width=120, disabled=True),
        )
        self._accept = pn.widgets.Button(
            label="Open catalog",
            color="primary",
            **widget_options("accept", width=120, disabled=True),
        )
        cancel = pn.widgets.Button(label="Cancel", **widget_options("cancel", width=80))
        self._accept.on_click(lambda _: importer.accept())
        cancel.on_click(lambda _: importer.close())
        dropper = _StreamingDropper(
            importer,
            multiple=True,
            previews=[],
            chunk_size=_CHUNK_BYTES,
            # The browser counts in thousands.
            max_file_size=f"{importer.limits.upload_bytes // 1000 + 1}KB",
            **widget_options("dropper", stylesheets=[page_file("dialog.css")]),
        )
        title = "Columns and filters" if importer.is_editing else "Load a catalog"
        fate = "A private copy is kept." if importer.keeps_files else "They go with this tab."
        hint = Markup(
            '<div class="hint">A saved mapping also serves the command line: --mapping FILE</div>'
        )
        body = column(
            text_pane(_INTRODUCTION.format(title, importer.limits.upload_mb, fate)),
            dropper,
            self._messages,
            self._answers,
            self._options.layout,
            self._details,
            gap_px=8,
            css_classes=["dialog-body"],
            stylesheets=[page_file("dialog.css")],
        )
        self.layout = pn.Column(
            body,
            row(self._save, text_pane(hint), cancel, self._accept, gap_px=10),
            css_classes=["dialog"],
            stylesheets=[page_file("dialog.css")],
            margin=0,
        )

    def _answer_button(self, answer: Answerable) -> pn.widgets.Button:
        options = widget_options("answer", width=30 + 7 * len(answer.label[:60]))
        button = pn.widgets.Button(label=answer.label[:60], color="primary", **options)
        button.on_click(lambda _: self._importer.set(**answer.changes))
        return button

    def _mapping_file(self) -> io.BytesIO:
        reading = self._importer.reading
        return io.BytesIO(reading.plan.as_mapping().to_json().encode() if reading else b"")

    def update(self, reading_changed: bool) -> None:
        importer, reading = self._importer, self._importer.reading
        said = (importer.problem, *(reading.questions if reading else ()))
        problems = list(map(naming_controls, said))
        doing = "Reading…" if importer.busy and not reading else ""
        lines = [message("Uploading…" if importer.is_receiving else doing, "working")]
        lines += map(message, problems)
        lines.append(message(naming_controls(importer.undone), "warning"))
        if reading:
            lines += [message(naming_controls(own), "warning") for own in report.remarks(reading)]
        if not importer.busy:
            self._options.show()
            # A button that is replaced under the pointer would lose its click.
            if (offered := [(own.label, own.changes) for own in importer.answers]) != self._offered:
                self._offered, buttons = offered, list(map(self._answer_button, importer.answers))
                self._answers.param.update(objects=buttons, visible=bool(buttons))
        if results := importer.results:
            words = f"{results.about} They open with the settings that made them."
            lines.append(message(f"{len(results.catalog):,} galaxies. {words}", "working"))
        write(self._messages, Markup().join(lines))
        self._save.disabled = importer.busy or not (reading and reading.catalog)
        self._accept.disabled = importer.is_receiving or (self._save.disabled and results is None)
        self._details.visible = reading is not None
        if reading and reading_changed:
            facts = Markup().join(
                Markup("<dt>{}</dt><dd>{}</dd>").format(name, naming_controls(fact))
                for name, fact in report.facts(reading).items()
            )
            write(self._facts, Markup("<dl>{}</dl>").format(facts))
            self._editor.show(reading)
            self._curves.show(reading.plan.bands)
            self._save.filename = f"{Path(reading.table.name).stem}.mapping.json"
