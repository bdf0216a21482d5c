"""Panel's OAuth handlers, against a stand-in provider on loopback."""

import base64
import hashlib
import json
import secrets
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest

from dbviz.server.accounts import OAuth
from tests.client import Client, new_browser
from tests.serving import free_port, serving

pytestmark = pytest.mark.slow


class Provider(BaseHTTPRequestHandler):
    """It vouches for `server.person`."""

    def do_GET(self):
        address = urlsplit(self.path)
        asked = dict(parse_qsl(address.query))
        if address.path == "/authorize":
            self.server.codes[code := secrets.token_hex()] = asked
            self.send_response(302)
            answer = {"code": code} if self.server.person else {"error": "access_denied"}
            back = urlencode(answer | {"state": asked["state"]})
            self.send_header("Location", f"{asked['redirect_uri']}?{back}")
            self.end_headers()
        else:
            self._answer(self.headers["Authorization"] == "Bearer t0ken", **self._claims())

    def _claims(self):
        return {"email": self.server.person} | self.server.more_claims

    def do_POST(self):
        sent = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        asked = self.server.codes.pop(sent["code"], None)
        digest = hashlib.sha256(sent.get("code_verifier", "").encode()).digest()
        challenge = base64.urlsafe_b64encode(digest).decode().rstrip("=")
        is_ours = sent.get("client_secret") == "s3cret" or challenge == (asked or {}).get(
            "code_challenge"
        )
        claims = base64.urlsafe_b64encode(json.dumps(self._claims()).encode()).decode()
        token = {"id_token": f"e30.{claims.rstrip('=')}.x"} if self.server.gives_id_token else {}
        self._answer(asked and is_ours, access_token="t0ken", **token)

    def _answer(self, is_right, **content):
        self.send_response(200 if is_right else 400)
        self.end_headers()
        self.wfile.write(json.dumps(content if is_right else {"error": "invalid_grant"}).encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module", params=["generic", "auth_code"])
def site(request, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("oauth"), free_port()
    with HTTPServer(("127.0.0.1", 0), Provider) as provider:
        provider.codes, base = {}, f"http://127.0.0.1:{provider.server_port}"
        provider.more_claims, provider.gives_id_token = {}, False
        threading.Thread(target=provider.serve_forever, daemon=True).start()
        (folder / "secret").write_text("s3cret\n")
        (folder / "team.toml").write_text(f"""
            data = "data"
            server = {{ port = {port}, url = "http://127.0.0.1:{port}/sed/" }}
            [login]
            provider = "{request.param}"
            client_id = "dbviz"
            client_secret_file = "secret"
            allow = ["*@team.example"]
            [login.options]
            AUTHORIZE_URL = "{base}/authorize"
            TOKEN_URL = "{base}/token"
            USER_URL = "{base}/user"
        """)
        with serving("--config", folder / "team.toml") as server:
            yield server.url, provider
        provider.shutdown()


def test_somebody_who_is_allowed_gets_to_their_link(site):
    url, provider = site
    provider.person, browser = "a@team.example", new_browser()
    assert "Log in with your account" in browser.get(f"{url}?galaxy=7").text
    landed = browser.get(f"{url}login", params={"go": 1, "link": "galaxy=7"})
    assert landed.url == f"{url}?galaxy=7"
    assert "a@team.example" in landed.text
    assert list(browser.cookies.keys()) == ["dbviz_login"]
    with closing(Client(url, browser, "?galaxy=7")) as client:
        client.until(lambda: client.stat("id") == "7")


def test_anybody_else_is_turned_away(site):
    url, provider = site
    provider.person, browser = "<b>a</b>@team.example.org", new_browser()
    answer = browser.get(f"{url}login?go=1")
    assert answer.status_code == 403
    assert "&lt;b&gt;a&lt;/b&gt;@team.example.org is not among those allowed" in answer.text
    assert browser.get(url, allow_redirects=False).status_code == 302


@pytest.mark.parametrize("gives_id_token", [False, True])
@pytest.mark.parametrize(("verified", "status"), [(False, 403), ("false", 403), (True, 200)])
def test_an_address_must_not_be_marked_unverified(
    site, monkeypatch, verified, status, gives_id_token
):
    url, provider = site
    provider.person, browser = "o'x@team.example", new_browser()
    monkeypatch.setattr(provider, "more_claims", {"email_verified": verified})
    monkeypatch.setattr(provider, "gives_id_token", gives_id_token)
    answer = browser.get(f"{url}login?go=1")
    assert (answer.status_code, "dbviz_login" in browser.cookies) == (status, status == 200)
    assert "o&#39;x@team.example" in answer.text


def test_a_refusal_by_the_provider_ends_the_login(site):
    url, provider = site
    provider.person = ""
    answer = new_browser().get(f"{url}login?go=1")
    assert (answer.status_code, "refused or cancelled" in answer.text) == (401, True)


@pytest.mark.parametrize("provider", ["azure", "azurev2"])
def test_azure_admits_no_address_until_a_tenant_is_named(provider, monkeypatch):
    monkeypatch.delenv("AAD_TENANT_ID", raising=False)
    choices = ({}, {"tenant": "Organizations"}, {"tenant": "ours"}, {"USER_KEY": "oid"})
    accounts = [OAuth(provider, "dbviz", "", ("*",), options) for options in choices]
    assert [bool(own.credential_of("a@b.example")) for own in accounts] == [
        False,
        False,
        True,
        True,
    ]


def test_azure_with_no_tenant_says_so_at_the_start(tmp_path):
    (tmp_path / "secret").write_text("s3cret")
    (tmp_path / "team.toml").write_text("""
        data = "data"
        server = { port = 0, url = "http://127.0.0.1/" }
        [login]
        provider = "azurev2"
        client_id = "dbviz"
        client_secret_file = "secret"
        allow = ["*"]
    """)
    with serving("--config", tmp_path / "team.toml") as server:
        assert "until an Azure tenant is named" in server.log.read_text()
        assert new_browser().get(f"{server.url}login", allow_redirects=False).status_code == 503


def test_a_code_serves_only_the_browser_that_asked_for_it(site):
    url, provider = site
    provider.person, browser, other = "a@team.example", new_browser(), new_browser()
    onward = f"{url}login?go=1"
    for _ in range(2):
        onward = browser.get(onward, allow_redirects=False).headers["Location"]
    assert other.get(onward).status_code in (400, 401)
    assert browser.get(onward.replace("code=", "code=x")).status_code == 401
    assert "dbviz_login" not in {*other.cookies.keys(), *browser.cookies.keys()}
