"""The demos, for `panel serve app.py`. The `dbviz` command is the usual way to start."""

import panel as pn

from dbviz.entries import demo_entries
from dbviz.limits import PUBLIC
from dbviz.server.visit import open_page
from dbviz.shelf import Shelf

# Panel may be listening to the whole world, so nothing is stored and the limits are tight.
shelf = Shelf(demo_entries(), libraries={}, limits=PUBLIC)
open_page(shelf)
# Panel tells nobody's pages apart, so here a run ends with its page.
pn.state.on_session_destroyed(lambda _, runs=shelf.runs: runs.close())  # type: ignore[misc]
