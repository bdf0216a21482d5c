"""A visitor who speaks the page's own protocol with no browser, so that many can come at once."""

import html
import json
import re
import time
import uuid
from urllib.parse import urlsplit

import requests
import websocket

from tests.serving import PASSWORD, TIMEOUT_S


def new_browser():
    browser = requests.Session()
    browser.trust_env = False  # no proxy
    return browser


def logged_in(url, user, password=PASSWORD):
    browser = new_browser()
    form = {"name": user, "password": password}
    answer = browser.post(f"{url}login", form, allow_redirects=False)
    assert answer.status_code == 303, answer.text
    return browser


def token_in(page_text):
    return re.search(r'"token":"([^"]+)"', page_text)[1]


def connect(url, browser, token, origin=None):
    return websocket.create_connection(
        f"{url.replace('http', 'ws', 1)}ws",
        TIMEOUT_S,
        subprotocols=["bokeh", token],
        cookie="; ".join(f"{name}={value}" for name, value in browser.cookies.items()),
        origin=origin or f"http://{urlsplit(url).netloc}",
        http_no_proxy=["*"],
        skip_utf8_validation=True,
    )


def _map(**entries):
    return {"type": "map", "entries": list(entries.items())}


class Client:
    def __init__(self, url, browser=None, query=""):
        browser = browser or new_browser()
        page = browser.get(url + query, allow_redirects=False)
        assert page.status_code == 200, page.status_code
        self.token, self.first_page, self.regions = token_in(page.text), page.text, {}
        self.socket = connect(url, browser, self.token)
        self._receive()
        self._write("PULL-DOC-REQ", {})
        while (message := self._receive())[0] != "PULL-DOC-REPLY":
            pass
        roots = message[1]["doc"]["roots"]
        self._channel = next(root["id"] for root in roots if "ReactiveESM" in root["name"])
        self._event("document_ready")
        self.send("theme", "light")

    def send(self, action, value=None):
        self._event("data_event", model={"id": self._channel}, data=_map(act=action, value=value))

    def text(self, region):
        """Its words, as last sent. Before any change, those of the whole page."""
        markup = self.regions.get(region, self.first_page)
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())

    def stat(self, name):
        markup = self.regions.get("summary", self.first_page)
        found = re.search(rf'data-name="{name}".*?class="value">([^<]*)', markup)
        return found and html.unescape(found[1])

    def until(self, condition):
        deadline = time.monotonic() + TIMEOUT_S
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            self._receive()

    def until_shown(self, region, words):
        self.until(lambda: region in self.regions and words in self.text(region))

    def idle(self, seconds):
        """A browser goes on listening."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self.socket.settimeout(left)
            try:
                opcode, header = self.socket.recv_data(control_frame=True)
            except websocket.WebSocketTimeoutException:
                break
            finally:
                self.socket.settimeout(TIMEOUT_S)
            if opcode != websocket.ABNF.OPCODE_PING:
                self._receive(header)

    def close(self):
        self.socket.close()

    def _event(self, name, **values):
        event = {"type": "event", "name": name, "values": _map(**values)}
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._write("PATCH-DOC", {"events": [sent]})

    def _write(self, kind, content):
        for part in ({"msgid": uuid.uuid4().hex, "msgtype": kind}, {}, content):
            self.socket.send(json.dumps(part))

    def _frame(self):
        opcode, content = self.socket.recv_data()
        if opcode == websocket.ABNF.OPCODE_CLOSE:
            raise ConnectionError(f"The server hung up: {content[2:].decode()}")
        return content

    def _receive(self, header=None):
        header, _, content = (
            json.loads(part) for part in (header or self._frame(), self._frame(), self._frame())
        )
        for _ in range(2 * header.get("num_buffers", 0)):
            self._frame()
        assert header["msgtype"] != "ERROR", content
        for event in content.get("events", []):
            if event["kind"] == "MessageSent":
                self._obey(dict(event["msg_data"]["values"]["entries"]).get("data", []))
        return header["msgtype"], content

    def _obey(self, orders):
        for command, said in orders:
            if command == "regions":
                self.regions |= dict(said.get("entries", []))
