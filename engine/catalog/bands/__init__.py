"""Filters, and the names that catalogs give them."""
