import io
import json
import shutil
import stat

import pytest

from dbviz.resources.limits import TEAM
from dbviz.server.accounts import PasswordFile
from dbviz.server.address import Address
from dbviz.server.config import Config
from dbviz.server.throttle import WINDOW_S, Throttle
from engine.bundled import ASSETS
from engine.errors import InputError
from tests.helpers import PAPER, dbviz_command
from tests.serving import PASSWORD

CATALOG = '[[catalogs]]\nname = "deep"\npath = "c.csv"\n'
OAUTH = '[server]\nurl = "http://localhost/"\n[login]\nprovider = "github"\nclient_id = "x"\n'


@pytest.fixture
def config(tmp_path):
    (tmp_path / "c.csv").write_text("id,z,F160W,F160W_err\n007,1.0,2000,100\n")

    def write(text):
        (tmp_path / "team.toml").write_text(f'data = "data"\n{text}')
        return tmp_path / "team.toml"

    return write


def test_a_configuration_names_catalogs_settings_and_limits(config, tmp_path):
    shutil.copy(ASSETS / "demo/mock-goods-s.fits", tmp_path)
    dbviz_command(
        "inspect", "demo:mock", "--band", "CTIO_U=none", "--save-mapping", tmp_path / "m.json"
    )
    path = config(
        f'{CATALOG}mapping = {{ unit = "nJy" }}\n'
        '[[catalogs]]\nname = "mocks"\npath = "mock-goods-s.fits"\nmapping = "m.json"\n'
        '[settings]\npreset = "paper"\nav = "0:1:0.5"\nfamilies = ["linexp"]\n'
        '[limits]\npages = 7\n[validation]\nhistories = ["young"]\n'
    )
    resources = Config.read(path).resources(TEAM)
    deep, mocks, *_ = resources.entries
    assert (deep.key, deep.catalog["007"].flux_ujy.tolist()) == ("deep", [2.0])
    assert len(mocks.catalog.bands) == 14
    assert resources.settings == PAPER.replace(av=(0, 1, 0.5), families="linexp")
    assert (resources.limits.pages, resources.limits.models) == (7, TEAM.models)
    assert list(resources.validation.data_sets) == ["young"]
    assert list(resources.offered_libraries) == ["bc03"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[sever]", "sever: there is no such key. Did you mean server?"),
        ("[server]\nprot = 1", "server.prot: there is no such key. Did you mean port?"),
        ('[server]\nport = "80"', "whole number"),
        ('[server]\nurl = "example.org"', "must be like"),
        ("[limits]\npage = 1", "Did you mean pages?"),
        ("[limits]\npages = 0", "1 or more"),
        ("[limits]\nmodels = 100", "limits.models"),
        ("[settings]\nfamilys = []", "Did you mean families?"),
        ('[settings]\nav = "0:2:1e-6"', "the limit is 101"),
        ('[settings]\nlibrary = "mine"', "add to [libraries]"),
        ('[libraries]\nmine = "nowhere"', "nowhere is not there"),
        ("[login]", "either that file or"),
        ('[login]\nuser = "u.json"', "Did you mean users?"),
        ('[login]\nusers = "u.json"', "dbviz user add"),
        ('[login]\nusers = "c.csv"', "hashed passwords"),
        (OAUTH, "list who may come in"),
        (f'{OAUTH}allow = ["a"]\nclient_secret_file = "s"', "s is not there"),
        (CATALOG.replace("c.csv", "d.csv"), "catalogs[1].path"),
        (CATALOG, "--save-mapping"),
        (f'{CATALOG}mapping = "m.json"', "m.json is not there"),
        (f'{CATALOG}mapping = {{ unt = "nJy" }}', "unknown entry 'unt'"),
        (f'{CATALOG}mapping.unit = "nJy"\n' * 2, "another catalog has that name"),
        ("[catalogs]", "write [[catalogs]]"),
        ("version = 2", "reads 1, not 2"),
        ("port 80", "not valid TOML"),
        ('[server]\naddress = "0.0.0.0"', "loopback only"),
        ('[server]\nurl = "https://example.org/"', "loopback only"),
    ],
)
def test_a_mistake_stops_the_start(config, text, words):
    run = dbviz_command("serve", "--config", path := config(text))
    assert run.status == 2
    assert words in run.err
    assert not (path.parent / "data").exists()


def test_flags_cannot_quietly_overrule_a_configuration(config, tmp_path):
    assert "go in that file" in dbviz_command("--config", config(""), "--preset", "paper").err
    PasswordFile(tmp_path / "u.json").set_password("a", PASSWORD)
    assert "Drop one" in dbviz_command("--config", config('login.users = "u.json"'), "--public").err


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.example.org"])
def test_only_loopback_is_open_with_no_login(host):
    with pytest.raises(InputError, match="--public"):
        Address(host=host).refuse_if_exposed()


def test_a_login_or_public_lifts_that(config, tmp_path, monkeypatch):
    def bind(address):
        raise InputError(f"would listen on {address.host}")

    monkeypatch.setattr(Address, "bind", bind)
    PasswordFile(tmp_path / "u.json").set_password("a", PASSWORD)
    for flags in (["--public"], ["--config", config('login.users = "u.json"')]):
        assert "would listen on 0.0.0.0" in dbviz_command("--address", "0.0.0.0", *flags).err


def test_users_are_added_and_removed_and_their_passwords_hashed(tmp_path, monkeypatch):
    path = tmp_path / "users.json"

    def add(name, password):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{password}\n"))
        return dbviz_command("user", "add", name, "--users", path, "--password-stdin")

    assert [add(name, PASSWORD).status for name in ("user-a", "user-b")] == [0, 0]
    first, second = json.loads(path.read_text())["users"].values()
    assert first.startswith("$argon2id$")
    assert first != second
    assert PASSWORD not in path.read_text()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert "10 characters" in add("user-c", "short").err
    assert "no spaces" in add("user c", PASSWORD).err
    assert dbviz_command("user", "remove", "user-b", "--users", path).status == 0
    tries = [("user-a", PASSWORD), ("user-a", "another"), ("user-b", PASSWORD)]
    assert [PasswordFile(path).is_password(*own) for own in tries] == [True, False, False]


def test_a_plain_password_in_the_file_is_refused(tmp_path):
    document = {"format": "dbviz-users", "version": 1, "users": {"a": "secret"}}
    (tmp_path / "u.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="hashed"):
        PasswordFile(tmp_path / "u.json").is_password("a", "secret")


def test_failures_are_throttled_by_name_and_by_address_and_then_forgotten():
    now_s = 0
    throttle = Throttle(lambda: now_s)
    assert [throttle.wait_s("a", "here") for _ in range(6)] == [0] * 5 + [WINDOW_S]
    assert throttle.wait_s("a", "there") == 0
    assert [bool(throttle.wait_s(str(n), "here")) for n in range(16)] == [False] * 15 + [True]
    assert [bool(throttle.wait_s("b", str(n))) for n in range(51)] == [False] * 50 + [True]
    now_s = WINDOW_S
    assert throttle.wait_s("a", "here") == 0
