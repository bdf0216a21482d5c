"""The scripts that install and test, with pip played by a stand-in."""

import importlib
import os
import re
import subprocess
import sys

import pytest

from tests.helpers import ROOT


@pytest.fixture
def environment(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    module = importlib.import_module("environment")
    (tmp_path / "pyproject.toml").write_bytes((ROOT / "pyproject.toml").read_bytes())
    (tmp_path / ".venv").mkdir()
    monkeypatch.setattr(module, "ROOT", tmp_path)
    return module


def test_where_the_pins_have_no_wheels_other_versions_are_installed(environment, monkeypatch):
    calls = []
    monkeypatch.setattr(subprocess, "call", lambda c, **_: calls.append(c) or "--constraint" in c)
    environment.prepare()
    assert [("--constraint" in call, "--only-binary" in call) for call in calls[1:]] == [
        (True, True),
        (False, False),
    ]
    assert (environment.ROOT / ".venv/installed").exists()


@pytest.mark.parametrize(("step", "words"), [("venv", "python3-venv"), ("pip", "this system")])
def test_a_failure_names_its_own_cause(environment, monkeypatch, step, words):
    monkeypatch.setattr(subprocess, "call", lambda command, **_: command[2] == step)
    with pytest.raises(SystemExit, match=words):
        environment.prepare()


def test_every_dependency_has_a_lower_bound_and_a_pin(environment):
    pins = (ROOT / "scripts/constraints.txt").read_text(encoding="utf-8").lower()
    for requirement in environment.lowest_versions():
        assert re.fullmatch(r"[\w-]+==[\d.]+", requirement)
        assert f"\n{requirement.split('=')[0]}==" in pins


@pytest.mark.parametrize(("ci", "status"), [("", 0), ("1", 1)])
def test_a_skip_fails_in_ci(tmp_path, ci, status):
    (tmp_path / "test_it.py").write_text("import pytest\ndef test_it(): pytest.skip('no')")
    command = [sys.executable, "-m", "pytest", "-p", "tests.skips", tmp_path]
    env = os.environ | {"CI": ci, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    assert subprocess.run(command, cwd=ROOT, env=env, capture_output=True).returncode == status
