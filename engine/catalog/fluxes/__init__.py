"""From a column's numbers to µJy."""
