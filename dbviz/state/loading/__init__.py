"""Loading, listing and calibrating catalogs."""
