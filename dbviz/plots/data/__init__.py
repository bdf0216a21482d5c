"""What each plot shows, worked out once for the page and for saved figures."""
