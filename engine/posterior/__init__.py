"""The `weighted` estimator: a sampled posterior over bursty histories, dust, metals and gas."""
