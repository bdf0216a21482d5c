import numpy as np
import pytest

import dbviz
from engine.settings.settings import Settings
from engine.validation.mock_catalog import mock_table
from engine.validation.stochastic import fractional_brownian_motion
from tests.helpers import PAPER


@pytest.mark.parametrize("hurst", [0.5, 0.75, 0.95])
def test_the_variance_of_a_path_grows_as_its_hurst_exponent_says(hurst):
    random = np.random.default_rng(0)
    paths = np.array([fractional_brownian_motion(hurst, 32, random) for _ in range(3000)])
    np.testing.assert_allclose(paths.var(axis=0), np.arange(1, 33) ** (2 * hurst), rtol=0.1)


def test_the_bundled_mock_is_what_the_generator_makes():
    catalog, made = (
        dbviz.read_catalog("demo:mock"),
        mock_table(5, np.random.default_rng(2017), settings=Settings(dust_emission=False)),
    )
    assert catalog[0].truth
    assert np.all((catalog.redshift > 1) & (catalog.redshift < 1.5))
    for index, band in enumerate(catalog.bands):
        np.testing.assert_allclose(catalog.flux_ujy[:5, index], made[band.name], rtol=1e-6)
    truth = catalog[0].truth
    formed_msun = truth.sfr_msun_yr @ np.diff(truth.edges_gyr) * 1e9
    assert 0.45 < 10 ** catalog.column("true_logmass")[0] / formed_msun < 0.7


@pytest.fixture(scope="module")
def mocks(tmp_path_factory):
    path = tmp_path_factory.mktemp("mocks") / "mocks.fits"
    mock_table(80, np.random.default_rng(5), (1.0, 1.0), (0.004, 0.004), settings=PAPER).write(path)
    return dbviz.read_catalog(path)


@pytest.mark.slow
def test_the_papers_method_recovers_mock_galaxies(mocks):
    table = dbviz.fit_catalog(mocks, PAPER)
    truth = mocks.column("true_logmass")
    assert abs(np.median(table["logmass"] - truth)) < 0.15
    assert 0.5 < np.mean((table["logmass_lo"] <= truth) & (truth <= table["logmass_hi"])) < 0.9
    assert 0.6 < np.median(table["chi2"] / (table["n_bands"] - 3 * table["n_components"])) < 1.3
