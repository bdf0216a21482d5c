import gzip

import pytest
import requests

import dbviz
from tests.helpers import PAPER
from tests.serving import free_port


def test_it_takes_a_port_and_compresses_its_scripts():
    dashboard = dbviz.explore(settings=PAPER, port=(port := free_port()))
    try:
        assert dashboard.url == f"http://127.0.0.1:{port}/"
        with pytest.raises(dbviz.InputError, match="cannot be used"):
            dbviz.explore(port=port)
        for path in ("static/js/bokeh.min.js", "static/extensions/panel/panel.min.js"):
            plain = requests.get(dashboard.url + path, headers={"Accept-Encoding": "identity"})
            packed = requests.get(dashboard.url + path, stream=True).raw.read()
            assert gzip.decompress(packed) == plain.content
            assert len(packed) < 0.35 * len(plain.content)
        assert requests.get(f"{dashboard.url}static/js/%2e%2e/%2e%2e/x.js").status_code in (
            403,
            404,
        )
    finally:
        dashboard.stop()


def test_on_a_hub_only_its_secret_path_answers(monkeypatch):
    monkeypatch.setenv("JUPYTERHUB_SERVICE_PREFIX", "/user/a/")
    dashboard = dbviz.explore(settings=PAPER, port=(port := free_port()))
    try:
        start, secret = dashboard.url.rstrip("/").rsplit("/", 1)
        assert start == f"/user/a/proxy/absolute/{port}"
        for path, status in ((f"{dashboard.url}health", 200), (f"{start}/", 404), ("/", 404)):
            answer = requests.get(f"http://127.0.0.1:{port}{path}", headers={"Host": "hub.example"})
            assert (answer.status_code, secret in answer.text) == (status, False)
    finally:
        dashboard.stop()
