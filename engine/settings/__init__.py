"""Settings, presets, parameters, priors and the columns of results."""
