"""Choosing a catalog and a galaxy, and the import dialog."""
