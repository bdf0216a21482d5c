"""From a catalog's files to one table."""
