"""Families of star formation histories, their grids, and what follows from a history."""
