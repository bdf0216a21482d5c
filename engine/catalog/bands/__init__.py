"""Filter curves, and which one a band has."""
