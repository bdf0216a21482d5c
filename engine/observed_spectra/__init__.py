"""Observed spectra: files as archives serve them, to Fν in µJy at vacuum wavelengths."""
