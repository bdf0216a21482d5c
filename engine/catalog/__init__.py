"""Files to columns to photometry in µJy, and filter curves."""
