"""Dust emission and AGN in real galaxies."""

import numpy as np
import pytest

import dbviz
from benchmarks.accuracy import infrared
from engine.arrays import nmad
from tests.helpers import SHARED_DATA

pytestmark = pytest.mark.shared
WITH_AGN = infrared.ALONE.replace(agn=True)


def test_dustpedia_against_cigale():
    results = dbviz.fit_catalog(infrared.dustpedia(SHARED_DATA), infrared.ALONE)
    offsets = infrared.minus_cigale(results, SHARED_DATA)
    limits = {"logl_dust": (0.06, 0.05), "logmass": (0.2, 0.12), "sfr100": (0.2, 0.12)}
    for name, (offset_dex, scatter_dex) in limits.items():
        assert abs(np.median(offsets[name])) <= offset_dex, name
        assert nmad(offsets[name]) <= scatter_dex, name
    assert infrared.chi2_per_band(results) < 1.5
    assert infrared.is_suspected(results).mean() < 0.05


def test_few_nearby_galaxies_get_an_agn():
    results = dbviz.fit_catalog(infrared.dustpedia(SHARED_DATA), WITH_AGN)
    assert np.mean(results["agn_fraction_lo"] > 0.1) < 0.1


def test_infrared_agn_get_a_higher_share_than_other_agn():
    catalog = infrared.zfourge(SHARED_DATA)
    rows = np.arange(0, len(catalog), 2)
    shares = dbviz.fit_catalog(catalog.taken(rows), WITH_AGN)["agn_fraction"]
    is_infrared = catalog.column("ir_agn")[rows] == 1
    assert np.nanmedian(shares[is_infrared]) > np.nanmedian(shares[~is_infrared]) + 0.1
