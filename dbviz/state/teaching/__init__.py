"""The Lab, its lessons, and the paper's experiments."""
