"""The Lab and Validation tabs."""
