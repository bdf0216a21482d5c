"""The sampled model: its light, its likelihood, and the summaries of its posterior."""
