"""Linear algebra with no astronomy: one component, pairs, and the F-test."""
