"""The page: each view in its place in the grid of assets/styles/page.html."""

import panel as pn

from dbviz.state.importer import Importer
from dbviz.state.store import Store
from dbviz.views.catalog_picker import CatalogPicker
from dbviz.views.fit_cards import HistoryCard, SedCard, SurfaceCard
from dbviz.views.ftest_card import FTestCard
from dbviz.views.galaxy_table import GalaxyTable
from dbviz.views.import_dialog import ImportDialog
from dbviz.views.parts import styles
from dbviz.views.settings_panel import SettingsPanel
from dbviz.views.summary import Status, Summary


def build_page(store: Store, importer: Importer) -> pn.Template:
    views = {
        "status": Status(store),
        "catalog": CatalogPicker(store, importer),
        "galaxies": GalaxyTable(store),
        "settings": SettingsPanel(store.form),
        "summary": Summary(store),
        "sed": SedCard(store),
        "history": HistoryCard(store),
        "surface": SurfaceCard(store),
        "ftest": FTestCard(store),
        "importer": ImportDialog(importer),
    }
    page = pn.Template(
        styles("page.html"), items={n: view.__panel__() for n, view in views.items()}
    )
    page.location = True
    page.add_variable("page_css", styles("page.css"))
    return page
