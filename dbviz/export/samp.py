"""A table of results that TOPCAT, or any other program on this desktop, holds by SAMP."""

import tempfile
import uuid
import xmlrpc.client
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from pyvo import samp

from engine.arrays import Bools
from engine.errors import InputError
from engine.results.write import Results, write_results

_LOAD, _SELECT, _HIGHLIGHT = "table.load.fits", "table.select.rowList", "table.highlight.row"
_FAULTS = (samp.SAMPHubError, samp.SAMPClientError, xmlrpc.client.Error, OSError)


@contextmanager
def _talking() -> Iterator[None]:
    try:
        yield
    except _FAULTS as error:
        raise InputError(
            "No SAMP hub answers. Start TOPCAT, and send the results again."
        ) from error


class SampTable:
    """Its methods wait for the hub. `on_pick` gets a row of the catalog, in another thread."""

    def __init__(self, on_pick: Callable[[int], None]) -> None:
        self._on_pick = on_pick
        self._client: Any = None
        self._folder = tempfile.TemporaryDirectory(prefix="dbviz-samp-")
        self._names: dict[str, str] = {}
        self._rows = np.zeros(0, int)  # of the catalog, for each row that was sent

    def send(self, results: Results, is_sent: Bools, name: str) -> None:
        """`is_sent` marks the rows of the catalog that `results` hold."""
        self._disconnect()
        path = Path(self._folder.name) / f"{uuid.uuid4().hex[:8]}.fits"
        with _talking():
            client = self._connect()
            if not client.get_subscribed_clients(_LOAD):
                raise InputError("No program on the SAMP hub takes tables. Start TOPCAT.")
        write_results(results, path)
        self._names = {"url": path.as_uri(), "table-id": f"dbviz-{path.stem}"}
        self._rows = np.flatnonzero(is_sent)
        self._notify(_LOAD, {"name": name})

    def select(self, chosen: Bools) -> None:
        self._notify(_SELECT, {"row-list": list(map(str, np.flatnonzero(chosen[self._rows])))})

    def highlight(self, row: int) -> None:
        for place in np.flatnonzero(self._rows == row):
            self._notify(_HIGHLIGHT, {"row": str(place)})

    def close(self) -> None:
        self._disconnect()
        self._folder.cleanup()

    def _connect(self) -> Any:
        with samp.conf.set_temp("use_internet", False):  # or it would look for a host outside
            client = samp.SAMPIntegratedClient(
                "dbviz", "Star formation histories", addr="127.0.0.1"
            )
            client.connect(pool_size=2)
        self._client = client
        client.bind_receive_message(_HIGHLIGHT, self._receive)
        return client

    def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client:
            with suppress(*_FAULTS):
                client.disconnect()

    def _notify(self, kind: str, parameters: dict[str, Any]) -> None:
        if client := self._client:
            with _talking():
                client.notify_all({"samp.mtype": kind, "samp.params": self._names | parameters})

    def _receive(
        self, key: str, sender: str, message_id: str | None, kind: str, said: Any, extra: Any
    ) -> None:
        is_ours = any(said.get(name) == own for name, own in self._names.items())
        place = str(said.get("row"))
        if is_ours and place.isdecimal() and int(place) < len(self._rows):
            self._on_pick(int(self._rows[int(place)]))
        if message_id and (client := self._client):
            client.ereply(message_id, samp.SAMP_STATUS_OK, result={})
