"""Caches, files, locks and digests."""
