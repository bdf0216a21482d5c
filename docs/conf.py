"""Sphinx's settings. Its source is the whole repository, so that links also work without it."""

from importlib import metadata

project, author, release = "dbviz", "The dbviz developers", metadata.version("dense-basis-viz")
include_patterns = ["README.md", "CONTRIBUTING.md", "assets/README.md", "docs/**"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
root_doc = "docs/index"
highlight_language = "none"
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
html_theme, html_title, html_show_copyright = "furo", "dbviz", False
add_module_names = False
