"""The galaxy on show: its fit, edits and marks."""
