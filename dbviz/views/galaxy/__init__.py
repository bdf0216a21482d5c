"""The Galaxy tab."""
