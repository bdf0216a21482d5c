"""Figures that are drawn once, each defined in HoloViews for Bokeh and Matplotlib alike."""
