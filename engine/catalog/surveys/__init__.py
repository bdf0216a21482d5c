"""The conventions of known surveys and codes."""
