"""astropy's SAMP hub on loopback, and a client that stands in for TOPCAT."""

import contextlib
import queue
import warnings

from astropy.utils.exceptions import AstropyDeprecationWarning

with warnings.catch_warnings():
    warnings.simplefilter("ignore", AstropyDeprecationWarning)
    from astropy import samp


@contextlib.contextmanager
def topcat(folder, monkeypatch):
    """Yields the client, and a queue of the (mtype, parameters) that it is sent."""
    monkeypatch.setenv("SAMP_HUB", f"std-lockurl:{(folder / 'samp').as_uri()}")
    heard = queue.Queue()
    with samp.conf.set_temp("use_internet", False):
        hub = samp.SAMPHubServer(addr="127.0.0.1", web_profile=False, pool_size=2)
        hub.start()
        try:
            client = samp.SAMPIntegratedClient(addr="127.0.0.1")
            client.connect()
            for kind in ("table.load.fits", "table.select.rowList", "table.highlight.row"):
                client.bind_receive_notification(
                    kind, lambda key, sender, kind, said, extra: heard.put((kind, said))
                )
            yield client, heard
            client.disconnect()
        finally:
            hub.stop()
