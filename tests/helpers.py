"""Galaxies and commands that many tests use."""

import contextlib
import io
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np

from dbviz.cli import main
from engine.catalog.catalog import Galaxy
from engine.fit.prediction import Observer
from engine.settings.settings import Settings, cosmology_of
from engine.sfh.history import History
from engine.validation.survey import goods_south

ROOT = Path(__file__).resolve().parent.parent
SHARED_DATA = ROOT.parent / "shared" / "data"
CANDELS = SHARED_DATA / "catalogs/candels/CANDELS_GDSS_workshop_z1.dat"
PAPER = Settings.preset("paper")


def goods_south_bands():
    return goods_south().bands


def history_at(redshift, *components):
    return History(components, cosmology_of(PAPER).epoch(redshift).universe_age_gyr)


def predict(mass_msun, metallicity, av_mag, redshift, filters, settings):
    """Predict the light of one model galaxy."""
    return Observer(redshift, filters, settings).predict(mass_msun, metallicity, av_mag)


def model_galaxy(
    *components, redshift=1.0, av=0.3, metallicity=0.004, snr=50.0, bands=None, settings=PAPER
):
    """A noiseless galaxy, with errors of a fixed fraction of each flux."""
    bands = bands or goods_south_bands()
    mass_msun = history_at(redshift, *components).binned_mass_msun
    filters = [band.filter for band in bands]
    flux_ujy = predict(mass_msun, metallicity, av, redshift, filters, settings).flux_ujy
    error_ujy = np.maximum(flux_ujy, flux_ujy.max() * 1e-3) / snr
    return Galaxy("model", redshift, bands, flux_ujy, error_ujy, np.zeros(len(bands), dtype=bool))


@dataclass
class Run:
    status: int
    out: str
    err: str


def dbviz_command(*arguments):
    """Run the command in this process. A traceback would be an exception here."""
    out, err = io.StringIO(), io.StringIO()
    argv = ["dbviz", *map(str, arguments)]
    with (
        mock.patch.object(sys, "argv", argv),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            return Run(stop.code or 0, out.getvalue(), err.getvalue())
    raise AssertionError("the command did not exit")
