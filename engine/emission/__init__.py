"""Stellar populations, nebular emission, dust and the intergalactic medium."""
