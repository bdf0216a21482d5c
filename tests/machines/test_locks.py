"""A cluster's file system that has no locks."""

import errno
import fcntl
import os
import subprocess
import sys

import pytest

from dbviz.server.accounts import PasswordFile
from engine.batch.checkpoint import checkpoint_for
from engine.storage import locks
from tests.batch.conftest import write_catalog
from tests.helpers import ROOT, dbviz_command

HOLD = """
import pathlib, sys
from engine.storage import locks
locks._has_locks = lambda folder: False
with locks.locked(pathlib.Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture(params=[errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS], autouse=True)
def _no_locks(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", refuse)


def test_a_run_works_and_still_keeps_a_second_one_out(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(locks, "_RENEW_EVERY_S", 0.05)
    flags = ["--preset", "paper", "--families", "constant", "--av", 0, "-o", tmp_path / "o.csv"]
    catalog = write_catalog(tmp_path_factory.mktemp("catalog") / "c.ecsv", 6, 1)
    with checkpoint_for(tmp_path / "o.csv", "key"):
        assert "Another dbviz is writing" in dbviz_command("fit", catalog, *flags).err
    assert dbviz_command("fit", catalog, *flags).status == 0
    assert [path.name for path in tmp_path.iterdir()] == ["o.csv"]


@pytest.mark.parametrize("where", ["here", "on another node"])
def test_a_killed_jobs_lock_is_taken_over(tmp_path, monkeypatch, where):
    command = [sys.executable, "-c", HOLD, tmp_path / "lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=ROOT) as job:
        job.stdout.readline()
        job.kill()
    [holder] = tmp_path.iterdir()
    if where != "here":
        holder.write_text(f"elsewhere {os.getpid()} 0")
    monkeypatch.setattr(locks, "_ABANDONED_AFTER_S", 1e6 if where == "here" else 0.2)
    with locks.locked(tmp_path / "lock"):
        assert holder.read_text().split()[0] != "elsewhere"
        assert holder.read_text().split()[1] == str(os.getpid())


def test_a_user_can_be_added(tmp_path):
    PasswordFile(tmp_path / "users.json").set_password("user-a", "a long enough password")
    assert list(PasswordFile(tmp_path / "users.json").hashes()) == ["user-a"]
