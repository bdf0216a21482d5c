"""A catalog's results, and the selection among them."""
