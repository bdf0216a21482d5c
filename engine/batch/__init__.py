"""Whole catalogs: workers, the results table and its files."""
