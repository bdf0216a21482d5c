"""The colours of all figures, as they are in the light theme."""

import itertools

from engine.sfh.families import FAMILIES

INK = "#1b2537"
MUTED = "#5d6879"
FAINT = "#a3acba"
GRID = "#edf0f4"
SPECTRUM = "#8a9bb5"
MODEL = "#c2314b"
MEDIAN = "#27508f"
ENVELOPE = "#9db4d6"
TRUTH = "#b57a12"
PINNED = "#7b3fbf"
PAPER = "#ffffff"
UNATTENUATED, STARS, GAS, DUST, AGN = "#7cc4ee", "#e0a21b", "#1fa187", "#b5532a", "#c247b8"

# Okabe & Ito's colour-blind-safe set, with its yellow and black changed to show in both themes.
# Then some of Paul Tol's muted set, for families yet to come.
_PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#7d7d7d", "#a89c12"),
    *("#aa4499", "#44aa99", "#cc6677"),
)
OF_FAMILY = dict(zip(FAMILIES, itertools.cycle(_PALETTE)))
