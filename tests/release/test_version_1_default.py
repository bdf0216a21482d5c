"""A run that dbviz 1.0 stored with its default preset, which is now called grid."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

import dbviz
from dbviz.resources.entries import entry_of
from dbviz.resources.limits import TEAM
from dbviz.server.config import Config
from dbviz.team.store import TeamStore
from engine.catalog.mapping import Mapping
from engine.catalog.read import CatalogFile
from tests.state.conftest import Guest, Loop

FOLDER = Path(__file__).with_name("v1_default")
[RESULTS] = FOLDER.glob("data/runs/*.parquet")
GRID = dbviz.Settings.preset("grid", noise_trials=1)


def test_the_grid_preset_gives_its_numbers():
    ours = dbviz.fit_catalog(dbviz.read_catalog(FOLDER / "galaxies.ecsv"), GRID, jobs=1)
    for name, expected in pq.read_table(RESULTS).to_pydict().items():
        if isinstance(expected[0], float):
            np.testing.assert_allclose(ours[name], expected, rtol=1e-9, atol=1e-15, err_msg=name)
        else:
            assert ours[name].tolist() == expected, name


def test_its_results_open_with_the_grid_estimator():
    stored = entry_of(CatalogFile.open(RESULTS), Mapping(), "").stored
    assert stored.settings == GRID
    assert stored.table["t50"].equals(pq.read_table(RESULTS)["t50"])
    assert np.isnan(stored.table["p_two_episodes"]).all()


def test_the_store_offers_it_for_the_grid_preset_and_not_for_the_default(tmp_path):
    config = Config.read(shutil.copytree(FOLDER, tmp_path / "copy") / "team.toml")
    store, loop = TeamStore(config.data_folder()), Loop()
    entries = replace(config.resources(TEAM), store=store).entries
    guest = Guest(loop, "tab=population&preset=grid", entries, store=store)
    try:
        assert [run.settings for run in guest.results.stored] == [GRID]
        shown = guest.results.population.rows(np.arange(4))
        assert shown["logmass"].to_pylist() == pq.read_table(RESULTS)["logmass"].to_pylist()
    finally:
        guest.close()
        store.close()
