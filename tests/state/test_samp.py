import numpy as np
import pytest
from astropy.table import Table

from tests.samp_hub import topcat


@pytest.mark.slow
def test_results_selections_and_rows_go_both_ways(arrive, loop, tmp_path, monkeypatch):
    with topcat(tmp_path, monkeypatch) as (client, heard):
        guest = arrive(is_local=True)
        guest.fit_all()
        guest.samp.send_results()
        loop.run_until(lambda: guest.samp.is_linked)
        kind, loaded = heard.get(timeout=60)
        table = Table.read(loaded["url"].removeprefix("file://"))
        assert (kind, len(table)) == ("table.load.fits", 100)

        guest.state.look("z_min", "2")
        guest.settle()
        rows = list(map(int, heard.get(timeout=60)[1]["row-list"]))
        assert rows == np.flatnonzero(table["z"] >= 2).tolist()

        for name, row in (("theirs", "3"), (loaded["table-id"], "100"), (loaded["table-id"], "41")):
            client.ecall_all("tag", "table.highlight.row", **{"table-id": name, "row": row})
        loop.run_until(lambda: guest.state.view.tab == "galaxy")
        guest.settle()
        assert guest.state.shown.fit.galaxy.id == table["id"][41]
        guest.state.pick(7)
        assert heard.get(timeout=60)[1]["row"] == "7"
        guest.close()


def test_no_hub_gets_a_message_and_a_shared_server_never_looks(arrive, loop, tmp_path, monkeypatch):
    monkeypatch.setenv("SAMP_HUB", f"std-lockurl:{(tmp_path / 'samp').as_uri()}")
    shared, local = arrive(), arrive(is_local=True)
    for guest in (shared, local):
        guest.fit_all()
        guest.samp.send_results()
    loop.run_until(lambda: local.samp.problem)
    assert ("Start TOPCAT" in local.samp.problem, shared.samp.problem) == (True, "")
