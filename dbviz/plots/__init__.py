"""Results to standing Bokeh figures, whose data are replaced on each click. No widgets."""
