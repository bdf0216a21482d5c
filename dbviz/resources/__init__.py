"""What all visitors of a dashboard share: its catalogs, its limits and its store."""
