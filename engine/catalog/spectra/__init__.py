"""Files of spectra as archives serve them, to Fν in µJy at vacuum wavelengths."""
