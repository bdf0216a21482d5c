"""What dbviz 1.0 stored must open whole in every later version. Never make v1/ again.

Its galaxies are three mocks, and its marks and notes are made up for this test.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

import dbviz
from dbviz.resources.entries import entry_of
from dbviz.resources.limits import TEAM
from dbviz.server.config import Config
from dbviz.team.store import TeamStore
from engine.catalog.mapping import Mapping
from engine.catalog.read import CatalogFile
from tests.helpers import PAPER
from tests.state.conftest import Guest, Loop

V1 = Path(__file__).with_name("v1")
IDS = ["007", "=1+1", "Ω <b>x</b>"]
SETTINGS = PAPER.replace(families="linexp", av=(0, 1, 0.5), noise_trials=1)


def assert_is_whole(table, ecsv=V1 / "results.ecsv"):
    """Against astropy's reading of the ECSV, which needs nothing of ours."""
    expected = Table.read(ecsv)
    for column in expected.itercols():
        blank = "" if column.dtype.kind == "U" else np.nan
        cells = column.filled(blank) if hasattr(column, "mask") else column
        np.testing.assert_array_equal(table[column.name].to_pylist(), cells.tolist(), column.name)


@pytest.mark.parametrize("suffix", ["fits", "ecsv", "csv", "parquet"])
def test_results(suffix):
    stored = entry_of(CatalogFile.open(V1 / f"results.{suffix}"), Mapping(), "").stored
    assert_is_whole(stored.table)
    assert (stored.settings, stored.table["id"].to_pylist()) == (SETTINGS, IDS)
    assert stored.catalog.bands[-1].filter.name == "our_k"


def test_a_mapping():
    catalog = dbviz.read_catalog(V1 / "galaxies.csv", mapping=V1 / "mapping.json")
    raw = Table.read(V1 / "galaxies.csv")
    assert catalog.ids.tolist() == IDS
    np.testing.assert_allclose(catalog.flux_ujy[:, -1], raw["K"] / 1000)
    assert catalog.bands[-1].filter.pivot_aa == pytest.approx(21_500, rel=0.01)


def test_a_teams_configuration_users_and_store(tmp_path):
    folder = shutil.copytree(V1, tmp_path / "v1")
    config = Config.read(folder / "team.toml")
    assert config.accounts.is_password("user-b", "only for this test")
    store, loop = TeamStore(config.data_folder()), Loop()
    entries = replace(config.resources(TEAM), store=store).entries
    guest = Guest(loop, "tab=population", entries, "user-b", store=store)
    try:
        loop.run_until(lambda: guest.marking.marked.marks)
        marked = guest.marking.marked
        assert marked.verdicts == {0: "bad", 2: "good"}
        expected = json.loads((V1 / "notes.json").read_text(encoding="utf-8"))
        assert {str(row): text for row, text in marked.columns()["notes"].items()} == expected
        assert [run.author for run in guest.results.stored] == ["user-a"]
        assert_is_whole(guest.results.population.rows(np.arange(3)))

        [(key, upload)] = guest.catalogs.uploads.items()
        assert (upload.owner, upload.name) == ("user-a", "galaxies.csv")
        guest.catalogs.choose(key)
        guest.settle()
        assert (guest.state.entry.key, guest.state.entry.catalog.digest) == (
            key,
            entries[0].catalog.digest,
        )
        assert store.database.run("SELECT owner FROM uploads WHERE NOT is_shared") == [("user-a",)]
    finally:
        guest.close()
        store.close()
