"""The page: each view in its place in assets/page/page.html."""

import re
from functools import cache

import jinja2
from markupsafe import Markup

from dbviz.state.visitor import Visitor
from dbviz.views.catalog_picker import CatalogPicker
from dbviz.views.corner_card import CornerCard
from dbviz.views.edits_card import EditsCard
from dbviz.views.export_menu import ExportMenu
from dbviz.views.fit_cards import HistoryCard, SedCard, SurfaceCard
from dbviz.views.ftest_card import FTestCard
from dbviz.views.galaxy_table import GalaxyTable
from dbviz.views.header import Header
from dbviz.views.html import page_file
from dbviz.views.import_dialog import ImportDialog
from dbviz.views.lab_controls import LabControls
from dbviz.views.lab_tab import LabTab
from dbviz.views.marks_card import MarksCard
from dbviz.views.population_bar import PopulationBar
from dbviz.views.population_tab import PopulationTab
from dbviz.views.redshift_bar import RedshiftBar
from dbviz.views.redshift_card import RedshiftCard
from dbviz.views.runs_bar import RunsBar
from dbviz.views.screen import Screen
from dbviz.views.settings_panel import SettingsPanel
from dbviz.views.spectrum_card import SpectrumCard
from dbviz.views.summary import Summary
from dbviz.views.validation_tab import ValidationTab

_STYLESHEETS = ("page.css", "text.css", "controls.css", "list.css", "tabs.css", "small-screens.css")
_SCRIPTS = ("page.js", "list.js", "take-away.js", "connection.js", "access.js")


def add_views(screen: Screen, visitor: Visitor) -> None:
    """Each is kept alive by what it watches."""
    store = visitor.store
    for of_a_galaxy in (SedCard, HistoryCard, SurfaceCard, RedshiftCard, SpectrumCard):
        of_a_galaxy(screen, store)
    for of_marks in (Summary, MarksCard):
        of_marks(screen, store, visitor.marking)
    for of_a_visitor in (
        *(Header, CatalogPicker, GalaxyTable, FTestCard, ExportMenu),
        *(LabControls, LabTab, ValidationTab, RedshiftBar, EditsCard),
        *(CornerCard, SettingsPanel, RunsBar, PopulationBar, PopulationTab),
    ):
        of_a_visitor(screen, visitor)
    for component in (screen.wire, ImportDialog(screen, visitor.importer).backdrop):
        component.server_doc(screen.document, title="Dense Basis", location=False)


def write_page(screen: Screen) -> None:
    screen.document.template = _template()
    screen.document.template_variables.update(
        regions=dict(screen.regions),
        without_delays=_without_delays,
        slots=list(screen.figures),
        page_css=Markup("\n".join(map(page_file, _STYLESHEETS))),
        page_js=Markup("\n".join(map(page_file, _SCRIPTS))),
    )
    screen.page_was_written()


def _without_delays(script_tags: str) -> str:
    """No figure uses WebGL, and Tabulator and FilePond wait until the figures are painted."""
    needed = re.sub(r"<script [^>]*bokeh-gl[^>]*></script>", "", script_tags)
    late = r"<script [^>]*src=(?=[^>]*/bundled/(datatabulator|filedropper)/)"
    return re.sub(late, "<script data-late=", needed)


@cache
def _template() -> jinja2.Template:
    return jinja2.Template(page_file("page.html"))
