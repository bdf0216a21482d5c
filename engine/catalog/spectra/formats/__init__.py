"""The readers of each kind of file."""
