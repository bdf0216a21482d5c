"""Settings, numbers and models as text."""
