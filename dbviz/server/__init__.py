"""Start-up, and one visitor's page."""
