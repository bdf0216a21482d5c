"""Bokeh figures that stay on the page, and whose data are replaced on each click."""
