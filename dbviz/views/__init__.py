"""Small pieces of the page, each joining some state to some plots or widgets."""
