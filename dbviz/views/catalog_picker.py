"""Choose a catalog, load another, or see how one was read."""

import panel as pn
from markupsafe import Markup

from dbviz.state.importer import Importer
from dbviz.state.store import Store
from dbviz.views.parts import column, label, row, text_pane, widget_options, write


class CatalogPicker(pn.viewable.Viewer):
    def __init__(self, store: Store, importer: Importer) -> None:
        super().__init__()
        self._store = store
        self._select = pn.widgets.Select(**widget_options("catalog-select"))
        self._about = text_pane(css_class="catalog-about")
        self._load = pn.widgets.Button(label="Load…", **widget_options("load", width=58))
        self._details = pn.widgets.Button(label="Columns…", **widget_options("details", width=78))
        self._update()
        self._select.param.watch(self._choose, "value")
        self._load.on_click(lambda _: importer.start())
        self._details.on_click(lambda _: importer.start(store.entry))
        store.param.watch(self._update, ["entries", "entry"])

    def _choose(self, *_: object) -> None:
        chosen = next((e for e in self._store.entries if e.key == self._select.value), None)
        if chosen and chosen.key != self._store.entry.key:
            self._store.open(chosen)

    def _update(self, *_: object) -> None:
        entry, catalog = self._store.entry, self._store.entry.catalog
        options = {other.title: other.key for other in self._store.entries}
        self._select.param.update(options=options, value=entry.key)
        self._details.disabled = entry.file is None
        about = Markup("{:,} galaxies, {} bands. {} ").format(
            len(catalog), len(catalog.bands), entry.about
        )
        if catalog.warnings:
            count = len(catalog.warnings)
            about += Markup('<span class="flag" title="{}">{} note{}</span>').format(
                "\n".join(catalog.warnings), count, "s" * (count > 1)
            )
        write(self._about, Markup('<div class="hint">{}</div>').format(about))

    def __panel__(self) -> pn.Column:
        title = label("Catalog", "Load your own with Load. Columns shows how this one was read.")
        return column(row(text_pane(title), self._details, self._load), self._select, self._about)
