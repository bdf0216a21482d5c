"""One galaxy through the best fit and the posterior, to an immutable result."""
