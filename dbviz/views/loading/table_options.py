"""The import dialog's less usual controls: which table, what is joined to it, and which rows."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
from markupsafe import Markup

from dbviz.state.loading.importer import Importer
from dbviz.views.html import label
from dbviz.views.loading.advice import CONTROLS
from dbviz.views.loading.widgets import column, row, text_pane, widget_options, write
from engine.catalog.columns.spectra import OPTION_NAMES
from engine.catalog.mapping import NONE

_EXPLANATIONS = {
    "extension": "Which FITS extension, HDF5 table or sheet holds the photometry.",
    "join": "Another table of this file, or another dropped file, whose columns are added.",
    "join-by": "A column, OURS=THEIRS, sky or row. Empty matches by ID.",
    "join-radius": "In arcsec, for a match on the sky.",
    "side-file": "A dropped .translate, .param, .zout or .zeropoint file not found by name.",
    "names": "For a file with no header. BAND+err is a flux and then its error.",
    "where": "Comparisons of columns, joined by and, or and not.",
    "flux-factor": "Multiplies each row's fluxes and errors.",
    "z-error": "Of photometric redshifts: a column, LOWER,UPPER, a share of 1 + z, or none.",
    "spectrum-column": "The column that names each row's spectrum. Drop those files here too.",
    "resolution": "Of the spectra, if their files do not say: λ/FWHM, 2.5A, prism, g395m, …",
    "spectrum-unit": "Of the spectra's fluxes, if their files do not say.",
    "wavelength-unit": "Of the spectra, if their files do not say.",
    "wavelength-medium": "Of the spectra's wavelengths, if their files do not say.",
    "ra-column": "Right ascension, which is carried into the results.",
    "dec-column": "Declination, which is carried into the results.",
}
_PLACEHOLDERS = {
    "join-by": "ID, or sky",
    "names": "id,z,F125W+err,F160W+err",
    "where": "use_phot == 1 and z_spec > 0.5",
    "flux-factor": "1/mu",
    "z-error": "(automatic), or 0.03",
    "resolution": "1000, or prism",
    "spectrum-unit": "1e-17 erg/s/cm2/AA",
    "wavelength-unit": "AA, nm or um",
    "wavelength-medium": "air or vacuum",
}
_OF_SPECTRA = {name.replace("_", "-"): name for name in OPTION_NAMES}
_OF_THE_FILES = ("extension", "join", "join-by", "join-radius", "side-file", "names")
_GONE = "To change the first row of these, drop the catalog again."


def _listed(text: str) -> tuple[str, ...]:
    return tuple(text.split("\n")) if text else ()


def _typed(name: str, text: str) -> dict[str, Any]:
    return {name: text.strip()}


_CHANGES: dict[str, Callable[[Any], dict[str, Any]]] = {
    "extension": lambda name: {"extension": name},
    "join": lambda text: {"joins": _listed(text)},
    "join-by": lambda text: {"join_by": text.strip()},
    "join-radius": lambda radius: {"join_radius": radius or 0.0},
    "side-file": lambda text: {"side_files": _listed(text)},
    "names": lambda text: {"names": tuple(map(str.strip, text.split(","))) if text.strip() else ()},
    "where": lambda text: {"where": text.strip()},
    "flux-factor": lambda text: {"flux_factor": text.strip()},
    "z-error": lambda text: {"z_error": text.strip()},
    "spectrum-column": lambda name: {"spectrum_column": name},
    **{flag: partial(_typed, name) for flag, name in _OF_SPECTRA.items()},
    "ra-column": lambda name: {"ra_column": name},
    "dec-column": lambda name: {"dec_column": name},
    "no-aperture-correction": lambda is_on: {"aperture_correction": is_on},
}


class TableOptions:
    """Folded away until it is asked for, or until the files need it."""

    def __init__(self, importer: Importer) -> None:
        self._importer, self._is_showing = importer, False
        self._widgets: dict[str, Any] = {
            flag: pn.widgets.Select(**widget_options(flag))
            for flag in (
                "extension",
                "join",
                "side-file",
                "ra-column",
                "dec-column",
                "spectrum-column",
            )
        }
        for flag, example in _PLACEHOLDERS.items():
            self._widgets[flag] = pn.widgets.TextInput(placeholder=example, **widget_options(flag))
        self._widgets["join-radius"] = pn.widgets.FloatInput(
            value=1, step=0.5, format="0[.][00]", **widget_options("join-radius")
        )
        self._widgets["no-aperture-correction"] = pn.widgets.Checkbox(
            label=CONTROLS["no-aperture-correction"],
            value=True,
            **widget_options("aperture-correction", width=130),
        )
        for flag, widget in self._widgets.items():
            widget.param.watch(lambda event, flag=flag: self._changed(flag, event.new), "value")
        self._hint = text_pane()
        self._fields = column(
            self._row(*_OF_THE_FILES),
            self._row("where", "flux-factor", "z-error", "ra-column", "dec-column"),
            self._row("spectrum-column", *_OF_SPECTRA),
            row(self._widgets["no-aperture-correction"], self._hint),
            gap_px=8,
            visible=False,
        )
        self._toggle = pn.widgets.Checkbox(
            label="More: other tables, joins, rows, flux factors, redshift errors and spectra",
            **widget_options("more"),
        )
        self._toggle.link(self._fields, value="visible")
        self.layout = column(self._toggle, self._fields, gap_px=6, visible=False)

    def _row(self, *flags: str) -> pn.Row:
        fields = (
            column(text_pane(label(CONTROLS[f], _EXPLANATIONS[f])), self._widgets[f], gap_px=2)
            for f in flags
        )
        return row(*fields, gap_px=8)

    def _changed(self, flag: str, value: Any) -> None:
        if not self._is_showing:
            self._importer.set(**_CHANGES[flag]("" if value is None else value))

    def show(self) -> None:
        self._is_showing = True
        try:
            self._show()
        finally:
            self._is_showing = False

    def _show(self) -> None:
        importer, widgets = self._importer, self._widgets
        mapping, reading = importer.mapping, importer.reading
        self.layout.visible = bool(reading or importer.has_files) and not importer.results
        if importer.has_spectra or (importer.problem and importer.has_files):
            self._toggle.value = True
        parts = [part.name for part in reading.table.parts] if reading else []
        others = [name for name in parts if reading and name != reading.table.part]
        columns = [NONE, *reading.table.names] if reading else []
        for flag, chosen, names in [
            ("extension", (mapping.extension,), parts),
            ("join", mapping.joins, [NONE, *others, *importer.other_tables]),
            ("side-file", mapping.side_files, importer.side_files),
            ("ra-column", (mapping.ra_column,), columns),
            ("dec-column", (mapping.dec_column,), columns),
        ]:
            value = "\n".join(chosen)
            options = {"(automatic)": ""} | {"(none)" if n == NONE else n: n for n in names}
            options |= {} if value in options.values() else {", ".join(chosen): value}
            if flag in ("join", "side-file") and value and NONE not in chosen:  # there may be many
                more = (name for name in names if name not in (NONE, *chosen))
                options |= {f"… and {name}": f"{value}\n{name}" for name in more}
            widgets[flag].param.update(options=options, value=value)
        widgets["join-by"].value, widgets["names"].value = mapping.join_by, ",".join(mapping.names)
        widgets["where"].value, widgets["flux-factor"].value = mapping.where, mapping.flux_factor
        widgets["join-radius"].value, widgets["z-error"].value = (
            mapping.join_radius,
            mapping.z_error,
        )
        names = reading.table.names if reading else []
        options = {"(none)": ""} | {own: own for own in (*names, mapping.spectrum_column) if own}
        widgets["spectrum-column"].param.update(options=options, value=mapping.spectrum_column)
        for flag, name in _OF_SPECTRA.items():
            widgets[flag].value = getattr(mapping, name)
        widgets["no-aperture-correction"].value = mapping.aperture_correction
        for flag, widget in widgets.items():
            widget.disabled = not (importer.has_files if flag in _OF_THE_FILES else reading)
        hint = Markup('<div class="hint">{}</div>').format("" if importer.has_files else _GONE)
        write(self._hint, hint)
