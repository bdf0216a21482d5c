"""Decide each column's role, filter and unit, and each row's redshift."""
