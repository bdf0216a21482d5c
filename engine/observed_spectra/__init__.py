"""Prepare an observed spectrum for a fit: its pixels, lines, redshift and widths."""
