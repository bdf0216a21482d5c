"""Mock galaxies whose histories are known."""
