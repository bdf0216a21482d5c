"""What each visitor has chosen, and the work that follows from it. No browser is needed."""
